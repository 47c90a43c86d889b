//! Into the microkernel's layout. Packing takes a *digit* of each entry on the way, so no wider
//! copy of a matrix ever exists.

use std::marker::PhantomData;

use crate::arch::{Cpu, Format, Simd, Vector, for_each_run, with_simd};
use crate::field::{Modulus, Word};
use crate::kernel::{Entries, ROUNDER, map_column, map_rows};
use crate::matrix::{MatMut, MatRef};

/// Where packed entries go.
pub(crate) enum Packed<'a> {
    /// Rows of A. What pads their last step is cancelled by zeros in B.
    Rows { bytes: &'a mut [u8], pitch: usize },
    /// Whole steps, from `first` on of panels of B that are `vectors` wide and `steps` deep.
    Panels { bytes: &'a mut [u8], vectors: usize, steps: usize, first: usize },
}

/// What a pass takes of each residue `x`. With `y = x − p` if `x > above` and `y = x` otherwise, it
/// is `y` itself or a linear form in the limbs of `y`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Digit {
    /// Modulo the range of the lanes.
    p: u64,
    above: u64,
    offset: u8,
    limbs: Option<Limbs>,
}

/// `base + Σ ((y + bias) ^ flip) >> shifts[i] & masks[i]`. The bias makes each limb an unsigned
/// field, a shift and a mask take it times a power of two, and a flip negates it.
#[derive(Debug, Clone, Copy, Default)]
struct Limbs {
    bias: u64,
    flip: u64,
    shifts: [u32; 3],
    masks: [u64; 3],
    base: i64,
}

impl Digit {
    /// The bits of the entry as they are.
    pub const PLAIN: Self = Self { p: 0, above: u64::MAX, offset: 0, limbs: None };

    /// The residue of least size.
    pub fn balanced(modulus: &Modulus) -> Self {
        Self { p: modulus.wrapped(), above: modulus.largest() / 2, ..Self::PLAIN }
    }

    /// The entry plus `offset`, for bytes.
    pub fn offset(offset: u8) -> Self {
        Self { offset, ..Self::PLAIN }
    }

    /// `Σ coefficients[i]·lᵢ`, where the balanced residue is `Σ lᵢ·2^(i·shift)`, with `|lᵢ|` at
    /// most `2^(shift − 1)` for all but the last limb and at most `top` for that. Coefficient `i`
    /// is 0 or `±2^e`, with `e ≤ i`.
    pub fn of_limbs(self, shift: u32, top: u64, coefficients: &[i8]) -> Self {
        let mut limbs = Limbs::default();
        for (i, &coefficient) in coefficients.iter().enumerate() {
            let (place, last) = (i as u32 * shift, i + 1 == coefficients.len());
            let (offset, mask) = match last {
                true => (top, u64::MAX >> (2 * top + 1).leading_zeros()),
                false => (1 << shift >> 1, (1 << shift) - 1),
            };
            limbs.bias += offset << place;
            if coefficient != 0 {
                let e = coefficient.unsigned_abs().ilog2();
                (limbs.shifts[i], limbs.masks[i]) = (place - e, mask << e);
                limbs.flip |= if coefficient < 0 { mask << place } else { 0 };
                limbs.base -= (if coefficient < 0 { mask - offset } else { offset } << e) as i64;
            }
        }
        Self { limbs: Some(limbs), ..self }
    }
}

/// A map from entries to terms, on vectors.
trait Terms<S: Simd> {
    /// The lanes in which an entry is worked on.
    type Lane;
    /// A word of the size of a term.
    type Term: Word;

    fn of(&self, entries: S::Vector) -> S::Vector;
}

/// A [`Digit`] in vectors of lanes of type `L`.
struct Splats<S: Simd, L> {
    p: S::Vector,
    above: S::Vector,
    offset: u8,
    limbs: Limbs,
    simd: S,
    lane: PhantomData<L>,
}

impl<S: Simd, L: Word> Splats<S, L> {
    #[inline(always)]
    fn new(simd: S, digit: &Digit) -> Self {
        let (p, above) = (simd.splat(L::truncate(digit.p)), simd.splat(L::truncate(digit.above)));
        Self {
            p,
            above,
            offset: digit.offset,
            limbs: digit.limbs.unwrap_or_default(),
            simd,
            lane: PhantomData,
        }
    }

    #[inline(always)]
    fn splat(&self, x: u64) -> S::Vector {
        self.simd.splat(L::truncate(x))
    }

    #[inline(always)]
    fn balance(&self, x: S::Vector) -> S::Vector {
        x.sub::<L>(self.above.if_below::<L>(x, self.p))
    }

    /// The form in the limbs, plus `addend`. Words have only two limbs.
    #[inline(always)]
    fn digit(&self, x: S::Vector, addend: u64) -> S::Vector {
        let Limbs { bias, flip, shifts, masks, base } = self.limbs;
        let fields = self.balance(x).add::<L>(self.splat(bias)) ^ self.splat(flip);
        let mut sum =
            (fields & self.splat(masks[0])).add::<L>(self.splat(addend.wrapping_add(base as u64)));
        for i in 1..if L::BITS == 32 { 2 } else { 3 } {
            sum = sum.add::<L>(fields.shr::<L>(shifts[i]) & self.splat(masks[i]));
        }
        sum
    }
}

/// Whole residues as bytes or words, balanced in the terms' own lanes.
struct Whole<S: Simd, T>(Splats<S, T>);
/// Limbs as words.
struct WordLimbs<S: Simd>(Splats<S, u32>);
struct Singles<S: Simd>(Splats<S, u32>);
struct Doubles<S: Simd>(Splats<S, u64>);
struct DoubleLimbs<S: Simd>(Splats<S, u64>);
/// Floats as they are.
struct Copies<F>([F; 0]);

macro_rules! terms {
    ($($map:ty $(where $generic:ident: $bound:path)?, $lane:ty => $term:ty, |$this:ident, $x:ident| $value:expr;)*) => {$(
        impl<S: Simd $(, $generic: $bound)?> Terms<S> for $map {
            type Lane = $lane;
            type Term = $term;

            #[inline(always)]
            fn of(&$this, $x: S::Vector) -> S::Vector {
                $value
            }
        }
    )*};
}

terms! {
    Whole<S, T> where T: Word, T => T, |self, x| match size_of::<T>() {
        1 => self.0.balance(x).add::<u8>(self.0.simd.splat(self.0.offset)),
        _ => self.0.balance(x),
    };
    WordLimbs<S>, u32 => u16, |self, x| self.0.digit(x, 0);
    Singles<S>, u32 => u32, |self, x| self.0.balance(x).i32_to_f32();
    Doubles<S>, u64 => u64, |self, x| {
        let rounder = self.0.simd.splat(ROUNDER);
        self.0.balance(x).add::<u64>(rounder).fsub::<f64>(rounder)
    };
    DoubleLimbs<S>, u64 => u64, |self, x| {
        self.0.digit(x, ROUNDER.to_bits()).fsub::<f64>(self.0.simd.splat(ROUNDER))
    };
    Copies<F> where F: Word, F => F, |self, x| x;
}

/// One step of some columns, from its `N` rows.
#[inline(always)]
fn step<S: Simd, W: Word, M: Terms<S>, const N: usize>(
    simd: S,
    rows: [Entries<'_, S, W>; N],
    map: &M,
) -> S::Vector {
    if const { N == 1 } {
        return map.of(rows[0].load::<M::Lane>());
    }
    // Terms that are worked on in their own lanes are first put side by side.
    let late = size_of::<M::Lane>() * N == 4;
    // Written out, since the optimiser would keep a loop, and with it a run of unknown length.
    macro_rules! term {
        ($t:literal) => {{
            let entries = rows[$t % N].load::<u32>();
            let mut term = if late { entries } else { map.of(entries) };
            if !late || size_of::<W>() * N > 4 {
                term = term & simd.splat(u32::MAX >> (32 - 32 / N));
            }
            term.shl::<u32>((32 / N * $t) as u32)
        }};
    }
    let low = term!(0) | term!(1);
    let lanes = if const { N == 4 } { low | term!(2) | term!(3) } else { low };
    if late { map.of(lanes) } else { lanes }
}

/// For steps of `N` terms.
#[inline(always)]
fn pack<S: Simd, W: Word, M: Terms<S>, const N: usize>(
    simd: S,
    dst: Packed<'_>,
    src: MatRef<'_, W>,
    map: M,
) {
    let (bytes, vectors, steps, first) = match dst {
        Packed::Rows { bytes, pitch } => {
            let (terms, size) =
                (bytemuck::cast_slice_mut::<_, M::Term>(bytes), size_of::<M::Term>());
            let dst = MatMut::from_slice(terms, src.rows(), src.cols(), pitch / size);
            let lanes = S::BYTES / size_of::<W>().max(size_of::<M::Lane>());
            return map_rows(
                simd,
                lanes,
                dst,
                [src],
                #[inline(always)]
                |_, [x]| map.of(x.load::<M::Lane>()).resize::<M::Lane, M::Term>(),
            );
        }
        Packed::Panels { bytes, vectors, steps, first } => (bytes, vectors, steps, first),
    };
    let lane = N * size_of::<M::Term>();
    let (lanes, width) =
        (S::BYTES / lane.max(size_of::<W>()), (src.cols() * lane).next_multiple_of(S::BYTES));
    // Where the panel starts within a row of all panels, and its width.
    let (mut start, mut panel) = (0, 0);
    for_each_run(
        src.cols(),
        lanes,
        #[inline(always)]
        |run| {
            if run.at * lane == start + panel {
                (start, panel) = (start + panel, (vectors * S::BYTES).min(width - start - panel));
            }
            let place = start * steps + first * panel + run.at * lane - start;
            let dst = MatMut::from_slice(&mut bytes[place..], src.rows() / N, lanes * lane, panel);
            map_column(
                simd,
                dst,
                (src, run),
                #[inline(always)]
                |rows| step::<S, W, M, N>(simd, rows, &map),
            );
        },
    );
}

/// Whether [`digits`] takes words of type `W` to `format`. The pairs that no product needs are
/// not compiled.
pub(crate) const fn packs<W: Word>(format: Format, limbs: bool) -> bool {
    match (format, limbs) {
        (Format::ShortBytes | Format::Bytes | Format::SignedBytes, false) => {
            W::BITS == 8 || W::BITS == 64
        }
        (Format::Words | Format::F32, false) => true,
        (Format::Words, true) | (Format::F64, false) => W::BITS >= 16,
        (Format::F64, true) => W::BITS >= 32,
        _ => false,
    }
}

/// Packs a digit of each entry of `src`.
pub(crate) fn digits<W: Word>(
    cpu: Cpu,
    (format, digit): (Format, &Digit),
    dst: Packed<'_>,
    src: MatRef<'_, W>,
) {
    macro_rules! by {
        ($format:ident, $limbs:literal, $map:expr) => {
            if const { packs::<W>(Format::$format, $limbs) } {
                return with_simd!(cpu, simd => pack::<_, W, _, { Format::$format.terms() }>(simd, dst, src, $map(Splats::new(simd, digit))));
            }
        };
    }
    match (format, digit.limbs.is_some()) {
        (Format::ShortBytes | Format::Bytes | Format::SignedBytes, _) => {
            by!(Bytes, false, Whole::<_, u8>)
        }
        (Format::Words, false) => by!(Words, false, Whole::<_, u16>),
        (Format::Words, true) => by!(Words, true, WordLimbs),
        (Format::F32, _) => by!(F32, false, Singles),
        (Format::F64, false) => by!(F64, false, Doubles),
        (Format::F64, true) => by!(F64, true, DoubleLimbs),
    }
    unreachable!("a recipe is made only for words that it packs")
}

/// Packs floats, given as words of their size.
pub(crate) fn copies<W: Word>(cpu: Cpu, dst: Packed<'_>, src: MatRef<'_, W>) {
    with_simd!(cpu, simd => pack::<_, W, _, 1>(simd, dst, src, Copies::<W>([])));
}
