//! The integer microkernel, in the manner of Goto and BLIS, written once for every back end.
//!
//! A *step* is one 32-bit group of terms: four bytes or two 16-bit words along the inner
//! dimension. A row of A is its steps in order. A panel of B holds, for each step, that group of
//! each of its columns. The sums stay in registers, and are *folded* to a smaller number with the
//! same residue as seldom as their width allows.

use crate::field::Modulus;
use crate::isa::Cpu;

/// The rows that a microkernel takes at a time.
pub const MR: usize = 6;

/// The steps in one turn of the innermost loop.
const UNROLL: usize = 4;

/// No 32-bit sum exceeds this in size, which leaves room to add any multiple of `p ≤ 2²⁵` that is
/// within `p` of 2³¹.
pub const SUM_LIMIT: u64 = (1 << 31) - (1 << 25);

/// What a step multiplies, and into what.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Lanes {
    /// Bytes below 128 into unsigned 16-bit sums (`vpmaddubsw`); the results are below 2¹⁶.
    ShortBytes,
    /// Unsigned bytes of A and signed bytes of B into 32-bit sums (`vpdpbusd`).
    Bytes,
    /// Signed 16-bit words into 32-bit sums (`vpmaddwd`, `vpdpwssd`).
    Words,
}

impl Lanes {
    /// The terms in a step.
    pub fn terms(self) -> usize {
        if self == Self::Words { 2 } else { 4 }
    }
}

/// How often, and by what, the sums are folded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Fold {
    /// The steps between two folds.
    pub period: usize,
    /// The weights of the low and the high half of a sum, laid out as the lanes are.
    weights: u32,
}

impl Fold {
    /// For a caller that keeps the sums small enough by itself.
    pub const NEVER: Self = Self { period: usize::MAX, weights: 0 };

    /// The longest safe period modulo `p` where no term exceeds `term` in size, in whole turns of
    /// the loop if it has several; `None` if not even one step fits.
    pub fn new(lanes: Lanes, modulus: &Modulus, term: u64) -> Option<Self> {
        let p = modulus.wrapped();
        let (limit, folded, step, weights) = match lanes {
            // low + (2⁸ mod p)·high, for the two bytes of a sum of two terms a step.
            Lanes::ShortBytes if modulus.get() <= 128 => {
                let r = modulus.reduce(1 << 8);
                (0xFFFF, 0xFF * (1 + r), 2 * term, (1 | r << 8) * 0x1_0001)
            }
            // Sums may wrap where p divides 2³².
            Lanes::Words if p <= 1 << 16 && p.is_power_of_two() => return Some(Self::NEVER),
            // low + (2¹⁶ mod p)·high, with all three balanced.
            Lanes::Words if modulus.get() <= 1 << 16 => {
                let r = modulus.reduce(1 << 16);
                let r = if r > modulus.half() { r as i64 - p as i64 } else { r as i64 };
                (SUM_LIMIT, (1 + r.unsigned_abs()) << 15, 2 * term, 1 | u64::from(r as u16) << 16)
            }
            _ => return None,
        };
        let period = (limit - folded) / step;
        let period = period - if period >= 8 { period % UNROLL as u64 } else { 0 };
        debug_assert!(folded + period * step <= limit);
        (period > 0).then_some(Self { period: period as usize, weights: weights as u32 })
    }
}

/// The vector operations of one back end. The methods are unsafe for want of its CPU features,
/// and `load` and `store` touch `WIDTH` lanes.
#[cfg(target_arch = "x86_64")]
pub(super) trait Simd {
    type Vector: Copy;
    const WIDTH: usize;

    unsafe fn splat(x: u32) -> Self::Vector;
    unsafe fn load(from: *const u32) -> Self::Vector;
    unsafe fn store(to: *mut u32, x: Self::Vector);
    unsafe fn step(sum: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    unsafe fn fold(sum: Self::Vector, weights: Self::Vector) -> Self::Vector;
    /// One signed 32-bit sum in each lane.
    unsafe fn finish(sum: Self::Vector, weights: Self::Vector) -> Self::Vector;
}

/// [`MR`] rows of A against some panels of B.
#[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
pub(super) struct Strip<'a> {
    a: &'a [u32],
    pitch: usize,
    b: &'a [u32],
    steps: usize,
    fold: Fold,
    sums: &'a mut [u32],
}

/// One step on the whole tile.
///
/// # Safety
/// The CPU has the features of `S`, each row has this step, and `b` points at `NV` vectors.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
unsafe fn advance<S: Simd, const NV: usize>(
    tile: &mut [[S::Vector; NV]; MR],
    rows: [*const u32; MR],
    step: usize,
    b: *const u32,
) {
    // SAFETY: as the caller promises.
    unsafe {
        let mut panel = [S::splat(0); NV];
        for (v, vector) in panel.iter_mut().enumerate() {
            *vector = S::load(b.add(v * S::WIDTH));
        }
        for i in 0..MR {
            let a = S::splat(rows[i].add(step).read());
            for v in 0..NV {
                tile[i][v] = S::step(tile[i][v], a, panel[v]);
            }
        }
    }
}

/// The microkernel, on a tile of [`MR`] rows and `NV` vectors.
///
/// # Safety
/// The CPU has the features of `S`, and the lengths are as [`Micro::multiply`] checks them.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(super) unsafe fn multiply<S: Simd, const NV: usize>(strip: Strip<'_>) {
    let Strip { a, pitch, b, steps, fold, sums } = strip;
    let (width, cols) = (NV * S::WIDTH, sums.len() / MR);
    let (mut rows, mut b) = ([a.as_ptr(); MR], b.as_ptr());
    for (i, row) in rows.iter_mut().enumerate() {
        *row = std::hint::black_box(row.wrapping_add(i * pitch));
    }
    // SAFETY: each row of `a` has `steps` groups, `b` has `steps · cols`, and `sums` `MR · cols`.
    unsafe {
        for col in (0..cols).step_by(width) {
            let mut tile = [[S::splat(0); NV]; MR];
            let mut step = 0;
            loop {
                let end = step + fold.period.min(steps - step);
                while step + UNROLL <= end {
                    for ahead in 0..UNROLL {
                        advance::<S, NV>(&mut tile, rows, step + ahead, b.add(ahead * width));
                    }
                    (step, b) = (step + UNROLL, b.add(UNROLL * width));
                }
                while step < end {
                    advance::<S, NV>(&mut tile, rows, step, b);
                    (step, b) = (step + 1, b.add(width));
                }
                if step == steps {
                    break;
                }
                let weights = S::splat(std::ptr::read_volatile(&fold.weights));
                for row in &mut tile {
                    for sum in row {
                        *sum = S::fold(*sum, weights);
                    }
                }
            }
            let weights = S::splat(std::ptr::read_volatile(&fold.weights));
            for (i, row) in tile.iter().enumerate() {
                for (v, sum) in row.iter().enumerate() {
                    let to = sums.as_mut_ptr().add(i * cols + col + v * S::WIDTH);
                    S::store(to, S::finish(*sum, weights));
                }
            }
        }
    }
}

/// A microkernel that this CPU can run.
#[derive(Debug, Clone, Copy)]
pub struct Micro {
    /// The instruction that does the work.
    pub name: &'static str,
    /// What it multiplies.
    pub lanes: Lanes,
    /// The columns of a panel of B: a multiple of 16.
    pub width: usize,
    /// About how many multiply-adds it does in a cycle.
    pub rate: f64,
    pub(super) run: unsafe fn(Strip<'_>),
}

impl Micro {
    /// The best kernel for bytes, if there is one.
    pub fn for_bytes(cpu: Cpu) -> Option<Self> {
        Self::best(cpu).map(|[bytes, _]| bytes)
    }

    /// The best kernel for 16-bit words, if there is one.
    pub fn for_words(cpu: Cpu) -> Option<Self> {
        Self::best(cpu).map(|[_, words]| words)
    }

    #[cfg(target_arch = "x86_64")]
    fn best(cpu: Cpu) -> Option<[Self; 2]> {
        super::x86::kernels(cpu)
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn best(_: Cpu) -> Option<[Self; 2]> {
        None
    }

    /// Fills the [`MR`] rows of `sums` with signed numbers that are congruent to the products of
    /// the rows of `a`, which lie `pitch` apart, and the panels of `b`.
    pub fn multiply(
        &self,
        a: &[u32],
        pitch: usize,
        b: &[u32],
        steps: usize,
        fold: Fold,
        sums: &mut [u32],
    ) {
        assert!(steps <= pitch && pitch <= a.len() / MR && fold.period > 0);
        assert!(sums.len().is_multiple_of(MR * self.width));
        assert!(steps.checked_mul(sums.len() / MR).is_some_and(|len| len <= b.len()));
        // SAFETY: `run` was chosen with a proof of its features, and the lengths are checked.
        unsafe { (self.run)(Strip { a, pitch, b, steps, fold, sums }) }
    }
}
