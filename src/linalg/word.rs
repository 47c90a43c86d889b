//! The base cases modulo a word-size `p`. A combination of rows is summed in registers, in the
//! narrowest integers that hold `TERMS` products, and reduced once.

use std::ops::Range;

use num_bigint::BigUint;

use super::Field;
use crate::context::spans;
use crate::field::{Factor, Modulus, Word, Zp};
use crate::isa::Cpu;
use crate::matrix::{MatMut, MatRef};

/// The most products in one sum.
const TERMS: usize = 32;

/// A way to sum up to [`TERMS`] multiples of rows.
trait Summation<W: Word>: Copy {
    /// The entries from `j` of `Σ coefficients[l] · rows[l]`, as residues.
    fn sums<const N: usize>(self, coefficients: &[W], rows: MatRef<'_, W>, j: usize) -> [W; N];
}

#[inline(always)]
fn entries<'a, W: Word, const N: usize>(rows: MatRef<'a, W>, l: usize, j: usize) -> &'a [W; N] {
    rows.row(l)[j..].first_chunk().expect("the entries lie in the row")
}

/// In 32 bits, where `TERMS · (p − 1)² < 2³²`. It holds the factor 1.
#[derive(Clone, Copy)]
struct Short(Factor<u32>);

impl<W: Word> Summation<W> for Short {
    #[inline(always)]
    fn sums<const N: usize>(self, coefficients: &[W], rows: MatRef<'_, W>, j: usize) -> [W; N] {
        let mut sums = [0u32; N];
        for (l, c) in coefficients.iter().enumerate() {
            let (c, x) = (c.bits() as u32, entries::<W, N>(rows, l, j));
            for t in 0..N {
                sums[t] += c * x[t].bits() as u32;
            }
        }
        let mut residues = [W::default(); N];
        for t in 0..N {
            residues[t] = W::truncate(sums[t].times(self.0).into());
        }
        residues
    }
}

/// In 64 bits, for `p ≤ 2³²`. Unless `TERMS · (p − 1)² < 2⁶⁴` the coefficients are `CUT` into
/// halves of 16 bits, and then a sum is below `(TERMS + 1) · 2⁴⁸`.
#[derive(Clone, Copy)]
struct Long<const CUT: bool> {
    p: u32,
    /// The factors 1 and 2³².
    weights: [Factor<u32>; 2],
}

impl<const CUT: bool> Long<CUT> {
    #[inline(always)]
    fn new(modulus: &Modulus) -> Self {
        let base = modulus.reduce(1 << 32) as u32;
        let weights = [Factor::new(1, modulus), Factor::new(base, modulus)];
        Self { p: modulus.wrapped() as u32, weights }
    }

    #[inline(always)]
    fn reduce(self, sum: u64) -> u32 {
        let low = (sum as u32).times(self.weights[0]);
        low.add_mod(((sum >> 32) as u32).times(self.weights[1]), self.p)
    }
}

impl<W: Word, const CUT: bool> Summation<W> for Long<CUT> {
    #[inline(always)]
    fn sums<const N: usize>(self, coefficients: &[W], rows: MatRef<'_, W>, j: usize) -> [W; N] {
        let mut sums = [0u64; N];
        if CUT {
            for (l, c) in coefficients.iter().enumerate() {
                let (c, x) = (c.bits() >> 16, entries::<W, N>(rows, l, j));
                for t in 0..N {
                    sums[t] += c * x[t].bits();
                }
            }
            for sum in &mut sums {
                *sum = u64::from(self.reduce(*sum)) << 16;
            }
        }
        for (l, c) in coefficients.iter().enumerate() {
            let (c, x) =
                (if CUT { c.bits() & 0xFFFF } else { c.bits() }, entries::<W, N>(rows, l, j));
            for t in 0..N {
                sums[t] += c * x[t].bits();
            }
        }
        let mut residues = [W::default(); N];
        for t in 0..N {
            residues[t] = W::truncate(self.reduce(sums[t]).into());
        }
        residues
    }
}

/// In three words, for any `p`.
#[derive(Clone, Copy)]
struct Wide<'a>(&'a Modulus);

impl<W: Word> Summation<W> for Wide<'_> {
    #[inline(always)]
    fn sums<const N: usize>(self, coefficients: &[W], rows: MatRef<'_, W>, j: usize) -> [W; N] {
        let mut sums = [(0u128, 0u64); N];
        for (l, c) in coefficients.iter().enumerate() {
            for ((sum, carries), x) in sums.iter_mut().zip(entries::<W, N>(rows, l, j)) {
                let (next, carry) =
                    sum.overflowing_add(u128::from(c.bits()) * u128::from(x.bits()));
                (*sum, *carries) = (next, *carries + u64::from(carry));
            }
        }
        let mut residues = [W::default(); N];
        for (residue, (sum, carries)) in residues.iter_mut().zip(sums) {
            // The total is below TERMS·p², so its third word is below p.
            let mut high = (sum >> 64) as u64;
            if carries > 0 || high > self.0.largest() {
                high = self.0.reduce_pair(carries, high);
            }
            *residue = W::truncate(self.0.reduce_pair(high, sum as u64));
        }
        residues
    }
}

/// Subtracts the sums from `row` in runs of `N`, from `j` for as long as they fit; gives their end.
#[inline(always)]
fn subtract<W: Word, const N: usize>(
    how: impl Summation<W>,
    p: W,
    row: &mut [W],
    mut j: usize,
    (coefficients, rows): (&[W], MatRef<'_, W>),
) -> usize {
    while let Some(run) = row[j..].first_chunk_mut::<N>() {
        let (mut values, sums) = (*run, how.sums::<N>(coefficients, rows, j));
        for t in 0..N {
            values[t] = values[t].sub_mod(sums[t], p);
        }
        (*run, j) = (values, j + N);
    }
    j
}

/// [`subtract`] for a whole row of at least 8 entries, in vectors.
#[inline(always)]
fn subtract_all<W: Word>(
    how: impl Summation<W>,
    p: W,
    row: &mut [W],
    terms: (&[W], MatRef<'_, W>),
) {
    let j = subtract::<W, 32>(how, p, row, 0, terms);
    let j = subtract::<W, 8>(how, p, row, j, terms);
    if j < row.len() {
        let start = row.len() - 8;
        let sums = how.sums::<8>(terms.0, terms.1, start);
        for (x, sum) in row[j..].iter_mut().zip(&sums[j - start..]) {
            *x = x.sub_mod(*sum, p);
        }
    }
}

impl<W: Word> Field for Zp<W> {
    const RESIDUES: bool = true;

    fn order(&self) -> BigUint {
        self.modulus().get().into()
    }

    fn representative(&self, x: &W) -> BigUint {
        x.bits().into()
    }

    #[inline]
    fn first_nonzero(&self, row: &[W], entries: Range<usize>) -> Option<usize> {
        let (zero, row) = (W::default(), &row[entries.clone()]);
        let is_zero = |run: &&[W; 32]| run.iter().fold(zero, |all, &x| all | x) == zero;
        let skipped = 32 * row.as_chunks().0.iter().take_while(is_zero).count();
        row[skipped..].iter().position(|&x| x != zero).map(|j| entries.start + skipped + j)
    }

    fn combine(&self, cpu: Cpu, mut row: MatMut<'_, W>, coefficients: &[W], rows: MatRef<'_, W>) {
        assert_eq!(rows.shape(), (coefficients.len(), row.cols()));
        let (modulus, p, row) = (self.modulus(), self.p(), row.row_mut(0));
        let bound = u128::from(modulus.largest()).pow(2).saturating_mul(TERMS as u128);
        cpu.vectorize(
            #[inline(always)]
            move || {
                for part in spans(coefficients.len(), TERMS) {
                    let terms = (&coefficients[part.clone()], rows.block(part, ..));
                    if W::BITS == 64 || row.len() < 8 {
                        let j = subtract::<W, 2>(Wide(modulus), p, row, 0, terms);
                        subtract::<W, 1>(Wide(modulus), p, row, j, terms);
                    } else if W::BITS == 8 || (W::BITS == 16 && bound >> 32 == 0) {
                        debug_assert!(bound >> 32 == 0);
                        subtract_all(Short(Factor::new(1, modulus)), p, row, terms);
                    } else if W::BITS == 16 || bound >> 64 == 0 {
                        debug_assert!(bound >> 64 == 0);
                        subtract_all(Long::<false>::new(modulus), p, row, terms);
                    } else {
                        subtract_all(Long::<true>::new(modulus), p, row, terms);
                    }
                }
            },
        );
    }
}
