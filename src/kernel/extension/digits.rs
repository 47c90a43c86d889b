//! Odd characteristic: runs of codes are taken apart into their digits, many at a time.

use std::ops::Range;

use crate::arch::{Cpu, Simd, Vector, for_each_run, with_simd};
use crate::context::spans;
use crate::field::Word;
use crate::field::extension::{ByteTables, MOST_ODD_DIGITS, Quotient, SPREAD_BITS};

/// The codes that are worked on at a time; short runs are padded to whole vectors of `LANES`.
const RUN: usize = 128;
const LANES: usize = 16;

/// Division of 16-bit codes by `p`, in a form that vectorises.
#[derive(Clone, Copy)]
struct Radix {
    p: u16,
    /// `⌊2¹⁶ / p⌋`.
    reciprocal: u16,
}

impl Radix {
    #[inline(always)]
    fn new(field: &Quotient) -> Self {
        debug_assert!(field.largest() <= 0xFFFF);
        Self { p: field.p() as u16, reciprocal: (65536 / field.p() as u32) as u16 }
    }

    /// Takes the lowest digit off `code`.
    #[inline(always)]
    fn take(self, code: &mut u16) -> u16 {
        // The quotient is short by at most one.
        let quotient = ((u32::from(*code) * u32::from(self.reciprocal)) >> 16) as u16;
        let rest = *code - quotient * self.p;
        *code = quotient + u16::from(rest >= self.p);
        rest.min(rest.wrapping_sub(self.p))
    }
}

/// Writes digit `j` of the codes in `src` to `planes[j·step..]`.
pub(crate) fn split<W: Word, V: Word>(
    cpu: Cpu,
    field: &Quotient,
    planes: &mut [V],
    step: usize,
    src: &[W],
) {
    if const { W::BITS <= 16 } {
        let Radix { p, reciprocal } = Radix::new(field);
        return with_simd!(cpu, simd => {
            let (p, reciprocal, one) = (simd.splat(p), simd.splat(reciprocal), simd.splat(1u16));
            for_each_run(src.len(), simd.bytes() / size_of::<V>().max(2), #[inline(always)] |run| {
                let mut code = simd.read::<W, u16>(src, run);
                for j in 0..field.degree() - 1 {
                    // The quotient is short by at most one.
                    let quotient = code.mul_high::<u16>(reciprocal);
                    let rest = code.sub::<u16>(quotient.mul_low::<u16>(p));
                    rest.min::<u16>(rest.sub::<u16>(p)).write::<u16, V>(&mut planes[j * step..], run);
                    code = quotient.add::<u16>(one).sub::<u16>(rest.if_below::<u16>(p, one));
                }
                code.write::<u16, V>(&mut planes[(field.degree() - 1) * step..], run);
            })
        });
    }
    for (i, code) in src.iter().enumerate() {
        let mut code = code.bits();
        for j in 0..field.degree() {
            let digit;
            (code, digit) = field.div_rem(code);
            planes[j * step + i] = V::truncate(digit);
        }
    }
}

/// The inverse of [`split`].
pub(crate) fn join<W: Word, V: Word>(
    cpu: Cpu,
    field: &Quotient,
    dst: &mut [W],
    planes: &[V],
    step: usize,
) {
    let p = W::truncate(field.p());
    cpu.vectorize(
        #[inline(always)]
        move || {
            dst.fill(W::default());
            for j in (0..field.degree()).rev() {
                for (code, digit) in dst.iter_mut().zip(&planes[j * step..]) {
                    *code = W::truncate(code.bits() * p.bits() + digit.bits());
                }
            }
        },
    );
}

/// `dst ← dst + terms` over a field of at most 2¹⁶ elements, where `fill` writes a run of terms.
pub(crate) fn add_runs<W: Word>(
    cpu: Cpu,
    field: &Quotient,
    dst: &mut [W],
    fill: impl Fn(Range<usize>, &mut [u16]),
) {
    let (mut terms, radix) = ([0; RUN], Radix::new(field));
    for run in spans(dst.len(), RUN) {
        fill(run.clone(), &mut terms);
        cpu.vectorize(
            #[inline(always)]
            || {
                for (dst, terms) in dst[run].chunks_mut(LANES).zip(terms.as_chunks::<LANES>().0) {
                    let (mut x, mut y) = ([0; LANES], *terms);
                    x.iter_mut().zip(&*dst).for_each(|(x, d)| *x = d.bits() as u16);
                    // Add the codes, and take away each carry.
                    let mut sums: [u16; LANES] = std::array::from_fn(|l| x[l].wrapping_add(y[l]));
                    let mut place = 1;
                    for _ in 0..field.degree() {
                        place *= radix.p;
                        for l in 0..LANES {
                            let carries = radix.take(&mut x[l]) + radix.take(&mut y[l]) >= radix.p;
                            sums[l] = sums[l].wrapping_sub(if carries { place } else { 0 });
                        }
                    }
                    dst.iter_mut().zip(sums).for_each(|(d, sum)| *d = W::truncate(sum.into()));
                }
            },
        );
    }
}

/// The sum of `len` terms over a field of at most 2¹⁶ elements, where `fill` writes a run of them.
pub(crate) fn sum_runs(
    cpu: Cpu,
    field: &Quotient,
    len: usize,
    fill: impl Fn(Range<usize>, &mut [u16]),
) -> u64 {
    // 3¹⁰ < 2¹⁶ < 3¹¹.
    let (mut totals, radix) = ([0u64; 10], Radix::new(field));
    let totals = &mut totals[..field.degree()];
    debug_assert!(RUN as u64 * (field.p() - 1) <= 0xFFFF);
    for run in spans(len, RUN) {
        let mut terms = [0; RUN];
        fill(run, &mut terms);
        cpu.vectorize(
            #[inline(always)]
            || {
                for total in &mut *totals {
                    let mut sum = 0;
                    for term in &mut terms {
                        sum += radix.take(term);
                    }
                    *total += u64::from(sum);
                }
            },
        );
    }
    field.join(totals.iter().map(|&total| field.base().reduce(total)))
}

/// The inner product over a field of at most 256 elements. The digits of the products are summed
/// side by side in a word.
pub(crate) fn dot_bytes(field: &Quotient, tables: &ByteTables, x: &[u8], y: &[u8]) -> u64 {
    const TERMS: usize = 256;
    debug_assert!(TERMS as u64 * (field.p() - 1) < 1 << SPREAD_BITS);
    let product = |(&x, &y): (&u8, &u8)| tables.products[usize::from(y)][usize::from(x)];
    let mut totals = [0; 5];
    for (x, y) in x.chunks(TERMS).zip(y.chunks(TERMS)) {
        let sum: u64 = x.iter().zip(y).map(|pair| tables.spread[usize::from(product(pair))]).sum();
        for (j, total) in totals.iter_mut().enumerate() {
            *total += sum >> (j * SPREAD_BITS) & ((1 << SPREAD_BITS) - 1);
        }
    }
    field.join(totals[..field.degree()].iter().map(|&total| field.base().reduce(total)))
}

/// Multiplication by one element, as a matrix over F_p.
pub(crate) struct Action<'a> {
    field: &'a Quotient,
    /// Row `i` holds the digits of `c·xⁱ`.
    matrix: Vec<u32>,
    /// The digits of a run of the source, and then of the destination.
    planes: Vec<u32>,
}

impl<'a> Action<'a> {
    const RUN: usize = 32;

    pub(crate) fn new(field: &'a Quotient, c: u64) -> Self {
        let (k, mut overflow) = (field.degree(), [0; MOST_ODD_DIGITS]);
        overflow
            .iter_mut()
            .zip(field.digits(field.overflow_code()))
            .for_each(|(d, digit)| *d = digit);
        let mut matrix = Vec::with_capacity(k * k);
        matrix.extend(field.digits(c).map(|digit| digit as u32));
        for end in (1..k).map(|i| i * k) {
            let top = u64::from(matrix[end - 1]);
            for (j, digit) in overflow[..k].iter().enumerate() {
                let shifted = if j == 0 { 0 } else { matrix[end - k + j - 1] };
                matrix.push(field.base().reduce(top * digit + u64::from(shifted)) as u32);
            }
        }
        Self { field, matrix, planes: vec![0; 2 * k * Self::RUN] }
    }

    /// `dst ← dst + c · src`, or `c · dst` without a `src`.
    pub(crate) fn blend<W: Word>(&mut self, cpu: Cpu, dst: &mut [W], src: Option<&[W]>) {
        let (field, k) = (self.field, self.field.degree());
        let (factors, results) = self.planes.split_at_mut(k * Self::RUN);
        for run in spans(dst.len(), Self::RUN) {
            split(cpu, field, factors, Self::RUN, &src.unwrap_or(dst)[run.clone()]);
            match src {
                Some(_) => split(cpu, field, results, Self::RUN, &dst[run.clone()]),
                None => results.fill(0),
            }
            act(
                cpu,
                field,
                &self.matrix,
                factors.as_chunks().0,
                results.as_chunks_mut().0,
                run.len(),
            );
            join(cpu, field, &mut dst[run], results, Self::RUN);
        }
    }
}

/// `results ← results + matrixᵀ · factors`, in the first `len` columns.
fn act(
    cpu: Cpu,
    field: &Quotient,
    matrix: &[u32],
    factors: &[[u32; Action::RUN]],
    results: &mut [[u32; Action::RUN]],
    len: usize,
) {
    let (k, base) = (field.degree(), *field.base());
    // Two products of residues may overflow, and are reduced one by one; for k ≥ 3, p < 2²².
    debug_assert!(k == 2 || (k as u128 + 1) * u128::from(field.p()).pow(2) < 1 << 64);
    let narrow = field.p() >> 31 == 0;
    cpu.vectorize(
        #[inline(always)]
        || {
            for (j, result) in results.iter_mut().enumerate() {
                let mut sums = [0; Action::RUN];
                for l in 0..Action::RUN {
                    sums[l] = u64::from(result[l]);
                }
                for (i, factor) in factors.iter().enumerate() {
                    let c = u64::from(matrix[i * k + j]);
                    for l in 0..Action::RUN {
                        sums[l] += c * u64::from(factor[l]);
                    }
                    if !narrow {
                        sums = sums.map(|sum| base.reduce(sum));
                    }
                }
                result[..len]
                    .iter_mut()
                    .zip(sums)
                    .for_each(|(d, sum)| *d = base.reduce(sum) as u32);
            }
        },
    );
}

/// The codes whose digits are the residues of some `bits`-bit places of whole numbers below 2⁵².
/// A place has at most 17 bits, and `p` at most 8.
pub(crate) fn unpack<W: Word>(
    cpu: Cpu,
    field: &Quotient,
    codes: &mut [W],
    packed: &[f64],
    bits: usize,
    places: Range<usize>,
) {
    // With x < 2¹⁷ and p < 2⁸, x·(reciprocal·p − 2³¹) < 2³¹, so the quotient is exact.
    debug_assert!(bits <= 17 && field.p() < 256);
    let (p, reciprocal) = (field.p() as u32, (1u32 << 31).div_ceil(field.p() as u32));
    cpu.vectorize(
        #[inline(always)]
        move || {
            codes.fill(W::default());
            for place in places.rev() {
                for (code, &value) in codes.iter_mut().zip(packed) {
                    // Below 2⁵², the significand of `value + 2⁵²` is `value`.
                    let whole = (value + (1u64 << 52) as f64).to_bits();
                    let x = (whole >> (place * bits)) as u32 & ((1 << bits) - 1);
                    let quotient = ((u64::from(x) * u64::from(reciprocal)) >> 31) as u32;
                    *code = W::truncate(code.bits() * u64::from(p) + u64::from(x - quotient * p));
                }
            }
        },
    );
}
