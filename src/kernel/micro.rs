//! The microkernel, in the manner of Goto and BLIS, written once for every instruction.
//!
//! A *step* is the terms that fill one lane: four bytes, two 16-bit words or one float. A packed
//! row of A is its steps in order. A *panel* of B is a few vectors wide, and holds, step after
//! step, that step of each of its columns. A tile of sums stays in registers, and is *folded* to
//! smaller numbers with the same residues as seldom as their width allows.

use super::FloatModulus;
use crate::arch::{self, Cache, Cpu, Format, LINE, Microkernel, MicrokernelVisitor, Simd, Vector};
use crate::context::spans;
use crate::field::{Float, Modulus};
use crate::matrix::MatMut;

/// The steps in one turn of the innermost loop.
const UNROLL: usize = 4;
/// The bytes that the innermost loop prefetches from one address.
pub(crate) const PREFETCH_BYTES: usize = 2 * LINE;
/// The most steps in a packed row of A.
pub(crate) const MOST_STEPS: usize = 512;
/// The largest tile of any back end.
const MOST_ROWS: usize = 8;
const MOST_VECTORS: usize = 4;

/// No 32-bit sum exceeds this in size, which leaves room to add any multiple of `p ≤ 2²⁵` that is
/// within `p` of 2³¹.
pub const SUM_LIMIT: u64 = (1 << 31) - (1 << 25);

/// The bytes from one packed row of A to the next. As a constant, it lets one register address all
/// the rows; as an odd number of cache lines, it keeps them in different sets.
#[inline(always)]
pub(crate) const fn pitch(format: Format) -> usize {
    MOST_STEPS * format.lane_bytes() + LINE
}

/// How often, and by what, the sums are folded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Fold {
    /// The steps between two folds.
    pub period: usize,
    /// For integers, the weights of the low and the high half of a sum, laid out as the lanes are.
    /// For floats, the bits of the modulus and of its reciprocal.
    pub(super) constants: [u64; 2],
}

impl Fold {
    /// For a caller that keeps the sums small enough by itself.
    pub const NEVER: Self = Self { period: usize::MAX, constants: [0; 2] };

    /// The longest period that keeps sums modulo `p` within `limit`, where no term exceeds `term`
    /// in size; in whole turns of the loop if it has several. `None` if not even one step fits.
    #[inline]
    pub(crate) fn within(format: Format, modulus: &Modulus, term: u64, limit: u64) -> Option<Self> {
        let p = modulus.wrapped();
        let (folded, step, constants) = match format {
            // low + (2⁸ mod p)·high, for the two bytes of a sum of two terms a step.
            Format::ShortBytes if modulus.get() <= 128 => {
                let r = modulus.reduce(1 << 8);
                (0xFF * (1 + r), 2 * term, [(1 | r << 8) * 0x1_0001, 0])
            }
            // Sums may wrap where p divides 2³².
            Format::Words if p <= 1 << 16 && p.is_power_of_two() => return Some(Self::NEVER),
            // low + (2¹⁶ mod p)·high, with all three balanced.
            Format::Words if modulus.get() <= 1 << 16 => {
                let r = modulus.balanced(modulus.reduce(1 << 16));
                ((1 + r.unsigned_abs()) << 15, 2 * term, [1 | u64::from(r as u16) << 16, 0])
            }
            Format::F32 | Format::F64
                if modulus.get() <= FloatModulus::<arch::Portable>::LARGEST =>
            {
                (modulus.half() + 2, term, [p as f64, 1.0 / p as f64].map(f64::to_bits))
            }
            _ => return None,
        };
        let period = limit.checked_sub(folded)? / step.max(1);
        let period = period - if period >= 8 { period % UNROLL as u64 } else { 0 };
        debug_assert!(folded + period * step <= limit);
        (period > 0).then_some(Self { period: period as usize, constants })
    }
}

/// Some rows of packed A against a block of packed B.
pub(crate) struct Strip<'a> {
    /// As many rows as a tile has, a [`pitch`] apart.
    pub a: &'a [u8],
    /// Panels as wide as a tile, but for the last.
    pub b: &'a [u8],
    pub steps: usize,
    pub fold: Fold,
    /// As many rows as a tile has, of whole vectors.
    pub sums: MatMut<'a, u8>,
    /// Addresses to bring into the L2 cache meanwhile, [`PREFETCH_BYTES`] from each.
    pub ahead: &'a [*const u8],
}

/// A microkernel that some CPU has.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Kernel {
    pub name: &'static str,
    pub format: Format,
    /// The rows of a tile.
    pub rows: usize,
    /// The vectors in a row of a tile.
    pub vectors: usize,
    pub vector_bytes: usize,
    /// The cycles of a step on one vector.
    pub cycles: f64,
    /// Whether it multiplies 2 × 2 squares, whose operands must be arranged.
    squares: bool,
    cpu: Cpu,
}

impl Kernel {
    /// The best kernel of `cpu` for `format`, if there is one. There always is for floats.
    #[inline]
    pub fn new(cpu: Cpu, format: Format) -> Option<Self> {
        struct Describe(Cpu);
        impl MicrokernelVisitor for Describe {
            type Output = Kernel;

            #[inline(always)]
            fn visit<K: Microkernel>(self, _: K, cycles: f64) -> Kernel {
                let (name, format, rows, vectors) = (K::NAME, K::FORMAT, K::ROWS, K::VECTORS);
                let (vector_bytes, squares) = (K::Simd::BYTES, K::SQUARES);
                Kernel { name, format, rows, vectors, vector_bytes, cycles, squares, cpu: self.0 }
            }
        }
        arch::visit_microkernel(cpu, format, Describe(cpu))
    }

    /// The kernel for floats of type `F`.
    #[inline]
    pub fn of_floats<F: Float>(cpu: Cpu) -> Self {
        let format = if size_of::<F>() == 4 { Format::F32 } else { Format::F64 };
        Self::new(cpu, format).expect("every back end multiplies floats")
    }

    /// The CPU that it was chosen for, whose vectors give the panels their layout.
    #[inline]
    pub fn cpu(&self) -> Cpu {
        self.cpu
    }

    /// The columns in a vector.
    #[inline]
    pub fn lanes(&self) -> usize {
        self.vector_bytes / self.format.lane_bytes()
    }

    /// Its multiply-adds in a cycle.
    pub fn rate(&self) -> f64 {
        (self.lanes() * self.format.terms()) as f64 / self.cycles
    }

    /// Finishes a packed strip of A. For squares, in each whole turn of the loop, the first of two
    /// rows takes the first two steps of both, and the second their last two.
    #[inline]
    pub fn arrange_rows(&self, a: &mut [u8], steps: usize) {
        let pitch = pitch(self.format);
        for pair in a.chunks_exact_mut(2 * pitch).take(if self.squares { self.rows / 2 } else { 0 })
        {
            let (first, second) = pair.split_at_mut(pitch);
            let turns =
                first.as_chunks_mut::<16>().0.iter_mut().zip(second.as_chunks_mut::<16>().0);
            turns.take(steps / UNROLL).for_each(|(x, y)| x[8..].swap_with_slice(&mut y[..8]));
        }
    }

    /// Finishes a packed block of B, whose panels are `width` bytes wide in all. For squares, in
    /// each whole turn of the loop, a column's steps come to lie side by side in pairs.
    #[inline]
    pub fn arrange_panels(&self, b: &mut [u8], steps: usize, width: usize) {
        for panel in spans(if self.squares { width } else { 0 }, self.vectors * self.vector_bytes) {
            let turns = &mut b[panel.start * steps..][..steps / UNROLL * UNROLL * panel.len()];
            for pair in
                bytemuck::cast_slice_mut::<_, [u32; 4]>(turns).chunks_exact_mut(panel.len() / 8)
            {
                let (first, second) = pair.split_at_mut(panel.len() / 16);
                for (x, y) in first.iter_mut().zip(second) {
                    (*x, *y) = ([x[0], y[0], x[1], y[1]], [x[2], y[2], x[3], y[3]]);
                }
            }
        }
    }

    /// Fills the sums of `strip` with numbers that are congruent to its products.
    pub fn multiply(&self, strip: Strip<'_>) {
        struct Multiply<'a>(Strip<'a>);
        impl MicrokernelVisitor for Multiply<'_> {
            type Output = ();

            #[inline(always)]
            fn visit<K: Microkernel>(self, kernel: K, _: f64) {
                kernel.vectorize(
                    #[inline(always)]
                    || multiply(kernel, self.0),
                );
            }
        }
        arch::visit_microkernel(self.cpu, self.format, Multiply(strip));
    }
}

type VectorOf<K> = <<K as Microkernel>::Simd as Simd>::Vector;
type Tile<K> = [[VectorOf<K>; MOST_VECTORS]; MOST_ROWS];

/// Walks through the addresses to prefetch at an even pace, with no branch.
struct Pace<'a> {
    addresses: &'a [*const u8],
    /// In units of 2⁻¹⁶, as is `stride`; it stays below the number of addresses.
    position: usize,
    stride: usize,
}

#[inline(always)]
fn multiply<K: Microkernel>(kernel: K, strip: Strip<'_>) {
    let Strip { a, b, steps, fold, mut sums, ahead } = strip;
    let (bytes, width) = (K::Simd::BYTES, sums.cols());
    assert!(steps <= MOST_STEPS && K::ROWS * pitch(K::FORMAT) <= a.len());
    assert!(sums.rows() == K::ROWS && width.is_multiple_of(bytes) && fold.period > 0);
    assert!(!K::SQUARES || fold.period >= steps);
    assert!(steps.checked_mul(width).is_some_and(|len| len <= b.len()));
    let (idle, turns) = ([a.as_ptr()], width.div_ceil(K::VECTORS * bytes) * (steps / UNROLL));
    let mut pace = match ahead.len() {
        0 => Pace { addresses: &idle, position: 0, stride: 0 },
        len => {
            Pace { addresses: ahead, position: 0, stride: (len.min(turns) << 16) / turns.max(1) }
        }
    };
    let mut col = 0;
    while col < width {
        let (panel, sums) = (b[col * steps..].as_ptr(), sums.block_mut(.., col..));
        // SAFETY: the lengths are checked above, and the turns of all panels add up to at most
        // `turns`, which keeps the pace within its addresses.
        col += unsafe {
            match (width - col) / bytes {
                1 if K::VECTORS > 1 => {
                    tile::<K, 1>(kernel, [a.as_ptr(), panel], steps, &fold, &mut pace, sums)
                }
                2 if K::VECTORS > 2 => {
                    tile::<K, 2>(kernel, [a.as_ptr(), panel], steps, &fold, &mut pace, sums)
                }
                3 if K::VECTORS > 3 => {
                    tile::<K, 3>(kernel, [a.as_ptr(), panel], steps, &fold, &mut pace, sums)
                }
                _ => tile::<K, MOST_VECTORS>(
                    kernel,
                    [a.as_ptr(), panel],
                    steps,
                    &fold,
                    &mut pace,
                    sums,
                ),
            }
        };
    }
}

/// The tile of one panel of at most `VECTORS` vectors. Gives the bytes of a row of it.
///
/// # Safety
/// The rows at `a` and the panel at `b` have `steps` steps, and `pace` has room for `steps / UNROLL` turns.
#[inline(always)]
unsafe fn tile<K: Microkernel, const VECTORS: usize>(
    kernel: K,
    [mut a, mut b]: [*const u8; 2],
    mut steps: usize,
    fold: &Fold,
    pace: &mut Pace<'_>,
    mut sums: MatMut<'_, u8>,
) -> usize {
    let (simd, bytes, vectors) = (kernel.simd(), K::Simd::BYTES, VECTORS.min(K::VECTORS));
    let mut tile: Tile<K> = [[simd.zero(); MOST_VECTORS]; MOST_ROWS];
    // Read anew at each use, so that no register holds it through the loop.
    // SAFETY: it is a reference.
    let constant = |i: usize| unsafe { std::ptr::read_volatile(&fold.constants[i]) };
    loop {
        let count = fold.period.min(steps);
        // SAFETY: as the caller promises; `count` of the steps that are left are taken.
        unsafe {
            for _ in 0..count / UNROLL {
                let address = *pace.addresses.get_unchecked(pace.position >> 16);
                pace.position += pace.stride;
                // Written out, since the optimiser unrolls no loop with so many pinned sums.
                const { assert!(UNROLL == 4) };
                arch::prefetch(address, Cache::L2);
                advance(kernel, &mut tile, vectors, [&mut a, &mut b], Some(0));
                arch::prefetch(address.wrapping_add(LINE), Cache::L2);
                advance(kernel, &mut tile, vectors, [&mut a, &mut b], Some(1));
            }
            for _ in 0..count % UNROLL {
                advance(kernel, &mut tile, vectors, [&mut a, &mut b], None);
            }
        }
        steps -= count;
        if steps == 0 {
            break;
        }
        let (weights, p) = (simd.splat(constant(0) as u32), f64::from_bits(constant(0)));
        let single = FloatModulus::<_, f32>::new(simd, p, f64::from_bits(constant(1)));
        let double = FloatModulus::<_, f64>::new(simd, p, f64::from_bits(constant(1)));
        for row in &mut tile[..K::ROWS] {
            for sum in &mut row[..vectors] {
                *sum = match K::FORMAT {
                    Format::F32 => single.reduce(*sum),
                    Format::F64 => double.reduce(*sum),
                    _ => kernel.fold(*sum, weights),
                };
            }
        }
    }
    let weights = simd.splat(constant(0) as u32);
    for i in 0..if K::SQUARES { K::ROWS / 2 } else { 0 } {
        #[expect(clippy::needless_range_loop, reason = "it indexes two rows")]
        for v in 0..vectors {
            [tile[2 * i][v], tile[2 * i + 1][v]] =
                kernel.interleave::<u64>(tile[2 * i][v], tile[2 * i + 1][v]);
        }
    }
    let (start, pitch) = (sums.as_mut_ptr(), sums.view().stride());
    assert!(vectors * bytes <= sums.cols());
    for (i, row) in tile.iter().enumerate().take(K::ROWS) {
        for (v, sum) in row.iter().enumerate().take(vectors) {
            // SAFETY: this is a vector of row `i`; a check for each would keep the loop rolled.
            let to =
                unsafe { std::slice::from_raw_parts_mut(start.add(i * pitch + v * bytes), bytes) };
            kernel.finish(*sum, weights).store_exact(to);
        }
    }
    vectors * bytes
}

/// The two steps of one `half` of a turn, or else one step, on the whole tile; past which `a` and `b` then point.
///
/// # Safety
/// `a` points at so many steps of the first row, and `b` at `vectors` vectors for each.
#[inline(always)]
unsafe fn advance<K: Microkernel>(
    kernel: K,
    tile: &mut Tile<K>,
    vectors: usize,
    [a, b]: [&mut *const u8; 2],
    half: Option<usize>,
) {
    // SAFETY: as the caller promises.
    unsafe {
        if K::SQUARES {
            return by_squares(kernel, tile, vectors, [a, b], half);
        }
        by_rows(kernel, tile, vectors, [a, b]);
        if half.is_some() {
            by_rows(kernel, tile, vectors, [a, b]);
        }
    }
}

/// [`advance`] where two rows of the tile share their vectors: the first has the sums of both for
/// half the columns.
///
/// # Safety
/// As for [`advance`]. A second step of A lies within its [`pitch`] even if B has none.
#[inline(always)]
unsafe fn by_squares<K: Microkernel>(
    kernel: K,
    tile: &mut Tile<K>,
    vectors: usize,
    [a, b]: [&mut *const u8; 2],
    half: Option<usize>,
) {
    let (simd, bytes) = (kernel.simd(), K::Simd::BYTES);
    let (pitch, steps) = (pitch(K::FORMAT), 1 + usize::from(half.is_some()));
    let mut rows = [simd.zero(); MOST_ROWS / 2];
    // SAFETY: as the caller promises.
    unsafe {
        for (i, pair) in rows.iter_mut().enumerate().take(K::ROWS / 2) {
            let first = a.add(2 * i * pitch).cast::<u64>();
            *pair = kernel.entries(match half {
                Some(half) => {
                    first.byte_add(half * (pitch - 8)).cast::<[u64; 2]>().read_unaligned()
                }
                None => [first.read_unaligned(), first.byte_add(pitch).read_unaligned()],
            });
        }
        #[expect(clippy::needless_range_loop, reason = "it indexes two rows")]
        for v in 0..vectors {
            let load =
                |v: usize| simd.load_exact(std::slice::from_raw_parts(b.add(v * bytes), bytes));
            let [left, right] = match half {
                Some(_) => [load(v), load(vectors + v)],
                None => kernel.interleave::<u32>(load(v), simd.zero()),
            };
            for i in 0..K::ROWS / 2 {
                tile[2 * i][v] = kernel.step(tile[2 * i][v], rows[i], left);
                tile[2 * i + 1][v] = kernel.step(tile[2 * i + 1][v], rows[i], right);
            }
        }
        (*a, *b) = (a.add(steps * K::FORMAT.lane_bytes()), b.add(steps * vectors * bytes));
    }
}

/// One step of [`advance`], where each row of the tile has vectors of its own.
///
/// # Safety
/// As for [`advance`].
#[inline(always)]
unsafe fn by_rows<K: Microkernel>(
    kernel: K,
    tile: &mut Tile<K>,
    vectors: usize,
    [a, b]: [&mut *const u8; 2],
) {
    let (simd, bytes) = (kernel.simd(), K::Simd::BYTES);
    let mut panel = [simd.zero(); MOST_VECTORS];
    // SAFETY: as the caller promises.
    unsafe {
        for (v, vector) in panel.iter_mut().enumerate().take(vectors) {
            *vector = kernel
                .prepare(simd.load_exact(std::slice::from_raw_parts(b.add(v * bytes), bytes)));
        }
        #[expect(clippy::needless_range_loop, reason = "a constant range is unrolled for certain")]
        for i in 0..K::ROWS {
            let entry = a.add(i * pitch(K::FORMAT));
            let a = kernel.entry(match K::FORMAT {
                Format::F64 => entry.cast::<u64>().read_unaligned(),
                _ => entry.cast::<u32>().read_unaligned().into(),
            });
            for v in 0..vectors {
                tile[i][v] = kernel.step(tile[i][v], a, panel[v]);
            }
        }
        (*a, *b) = (a.add(K::FORMAT.lane_bytes()), b.add(vectors * bytes));
    }
}
