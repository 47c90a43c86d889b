//! Out of the microkernel's layout: a strip of sums is weighed, reduced and taken into C, all in
//! vectors.

use crate::arch::{Cpu, Format, Simd, Vector, lanes, with_simd};
use crate::field::{Modulus, Word};
use crate::kernel::{Entries, FloatModulus, ROUNDER, SUM_LIMIT, Update, map_rows, to_i64};
use crate::matrix::{MatMut, MatRef};

/// How the sums `x` of a pass become the residues `weight · x mod p`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reduction {
    /// Modulo the range of the words.
    p: u64,
    /// The constants for the weight, and for its negative.
    by: [By; 2],
}

#[derive(Debug, Clone, Copy)]
enum By {
    /// Shoup's multiplication of sums below 2¹⁶, with `⌊weight · 2¹⁶ / p⌋`.
    Short { weight: u16, quotient: u16 },
    /// Shoup's multiplication of 32-bit sums or of `f32`, with `⌊weight · 2³² / p⌋`. The bias is a
    /// multiple of `p` that makes every sum positive.
    Shoup { weight: u32, quotient: u32, bias: u32, floats: bool },
    /// Modulo 2⁶⁴, the extension of 32-bit sums or of `f32` by their signs.
    Signs { negate: bool, floats: bool },
    /// In `f64` throughout, for a weight of ±1.
    Floats { sign: f64, inverse: f64 },
    /// In `f64` throughout, for any balanced weight.
    Weighed { weight: f64, inverse: f64 },
    /// Shoup's multiplication of `f64`, with the ratio of the balanced weight to `p`.
    Wide { weight: i64, ratio: f64 },
}

impl Reduction {
    fn in_floats(cpu: Cpu, modulus: &Modulus, weighed: bool) -> bool {
        modulus.get() <= FloatModulus::<crate::arch::Portable>::LARGEST
            && (!weighed || cpu.has_vectors())
    }

    /// The largest size of a sum that can be reduced, or 0. Passes are `weighed` unless every
    /// weight is 1.
    #[inline]
    pub fn limit(cpu: Cpu, format: Format, modulus: &Modulus, weighed: bool) -> u64 {
        let p = modulus.get();
        match format {
            Format::ShortBytes => 0xFFFF,
            Format::Bytes | Format::SignedBytes | Format::Words if p <= 1 << 25 || p == 1 << 64 => {
                SUM_LIMIT
            }
            Format::F32 if p <= 1 << 23 => (1 << 24) - p as u64 - 2,
            Format::F32 if p == 1 << 64 => 1 << 24,
            Format::F64 if Self::in_floats(cpu, modulus, weighed) => (1 << 53) - p as u64 - 2,
            Format::F64 if p <= 1 << 63 => 1 << 52,
            Format::F64 if p == 1 << 64 => 1 << 53,
            _ => 0,
        }
    }

    /// For sums within the [`limit`](Self::limit), and a `weight` that is a residue.
    #[inline]
    pub fn new(cpu: Cpu, format: Format, modulus: &Modulus, weight: u64, weighed: bool) -> Self {
        debug_assert!(weight == 1 || weighed);
        let (p, balanced, floats) =
            (modulus.wrapped(), modulus.balanced(weight), format == Format::F32);
        let by = match format {
            Format::F64 if Self::in_floats(cpu, modulus, weighed) => {
                let inverse = 1.0 / p as f64;
                [1.0, -1.0].map(|sign| match weight {
                    1 => By::Floats { sign, inverse },
                    _ => By::Weighed { weight: sign * balanced as f64, inverse },
                })
            }
            Format::F64 => {
                let scaled = (i128::from(balanced) << 63) / modulus.get() as i128;
                let ratio = scaled as f64 / (1u64 << 63) as f64;
                [1, -1].map(|sign| By::Wide { weight: sign * balanced, ratio: sign as f64 * ratio })
            }
            _ if p == 0 => [false, true].map(|negate| By::Signs { negate, floats }),
            _ => {
                // The quotient for `p − weight` is this one's complement, or 1 more if that is exact.
                let quotient = if weight == 1 {
                    modulus.short_reciprocal()
                } else {
                    ((weight << 32) / p) as u32
                };
                let exact = u64::from(quotient) * p == weight << 32;
                let other = (!quotient).wrapping_add(exact.into());
                let bias = ((1 << 31) - modulus.reduce(1 << 31)) as u32;
                [(weight, quotient), (modulus.neg(weight), other)].map(|(weight, quotient)| {
                    match format {
                        Format::ShortBytes => {
                            By::Short { weight: weight as u16, quotient: (quotient >> 16) as u16 }
                        }
                        _ => By::Shoup { weight: weight as u32, quotient, bias, floats },
                    }
                })
            }
        };
        Self { p, by }
    }

    /// Updates `c` with the rows of `sums`.
    pub fn store<W: Word>(&self, cpu: Cpu, c: MatMut<'_, W>, update: Update, sums: Sums<'_>) {
        let p = self.p;
        let target = Target { c, adds: update != Update::Set, p: W::truncate(p), sums };
        // In Shoup's multiplication the quotient is short by at most one.
        match self.by[usize::from(update == Update::Sub)] {
            By::Short { weight, quotient } if const { W::BITS == 8 } => with_simd!(cpu, simd => {
                let (p, weight, quotient) = (simd.splat(p as u16), simd.splat(weight), simd.splat(quotient));
                target.fill::<_, u32>(simd, #[inline(always)] |sums| {
                    let mut halves = [simd.zero(); 2];
                    for (i, r) in halves.iter_mut().enumerate() {
                        let x = sums.vector(2 * i).halve::<u32>(sums.vector(2 * i + 1));
                        *r = short_product(x, [p, weight, quotient]);
                    }
                    halves[0].halve::<u16>(halves[1])
                })
            }),
            By::Short { weight, quotient } if const { W::BITS == 64 } => with_simd!(cpu, simd => {
                let (p, weight, quotient) = (simd.splat(p as u16), simd.splat(weight), simd.splat(quotient));
                target.reduce::<_, u32>(simd, #[inline(always)] |x| short_product(x, [p, weight, quotient]))
            }),
            By::Shoup { weight, quotient, bias, floats } => with_simd!(cpu, simd => {
                let (p, weight) = (simd.splat(p as u32), simd.splat(weight));
                let (quotient, bias) = (simd.splat(quotient), simd.splat(bias));
                target.reduce::<_, u32>(simd, #[inline(always)] |x| {
                    let x = if floats { x.f32_to_i32() } else { x }.add::<u32>(bias);
                    let r = x.mul_low::<u32>(weight).sub::<u32>(x.mul_high::<u32>(quotient).mul_low::<u32>(p));
                    r.min::<u32>(r.sub::<u32>(p))
                })
            }),
            By::Signs { negate, floats } if const { W::BITS == 64 } => with_simd!(cpu, simd => {
                target.fill::<_, u32>(simd, #[inline(always)] |sums| {
                    let x = if floats { sums.load::<u32>().f32_to_i32() } else { sums.load::<u32>() };
                    let (x, top) = ((x ^ simd.splat(1u32 << 31)).resize::<u32, u64>(), simd.splat(1u64 << 31));
                    if negate { top.sub::<u64>(x) } else { x.sub::<u64>(top) }
                })
            }),
            By::Floats { sign, inverse } if const { W::BITS >= 16 } => with_simd!(cpu, simd => {
                let (modulus, rounder) = (FloatModulus::<_>::new(simd, p as f64, inverse), simd.splat(ROUNDER));
                let (p, sign) = (simd.splat(p), simd.splat(sign));
                target.reduce::<_, u64>(simd, #[inline(always)] |x| {
                    let r = modulus.reduce(x).mul_add::<f64>(sign, rounder).sub::<u64>(rounder);
                    r.add::<u64>(r.if_negative(p))
                })
            }),
            By::Weighed { weight, inverse } if const { W::BITS >= 32 } => with_simd!(cpu, simd => {
                let modulus = FloatModulus::<_>::new(simd, p as f64, inverse);
                let (p, weight) = (simd.splat(p), simd.splat(weight));
                target.reduce::<_, u64>(simd, #[inline(always)] |x| {
                    let r = to_i64(simd, modulus.mul(modulus.reduce(x), weight));
                    r.add::<u64>(r.if_negative(p))
                })
            }),
            By::Wide { weight, ratio } if const { W::BITS >= 32 } => with_simd!(cpu, simd => {
                let (p, weight, ratio) = (simd.splat(p), simd.splat(weight), simd.splat(ratio));
                target.reduce::<_, u64>(simd, #[inline(always)] |x| {
                    // With |x| ≤ 2⁵² and |ratio| ≤ 1/2 the quotient's error is below 1, so |r| < p.
                    let multiple = to_i64(simd, x.fmul::<f64>(ratio)).mul_low::<u64>(p);
                    let r = x.f64_to_i64().mul_low::<u64>(weight).sub::<u64>(multiple);
                    r.add::<u64>(r.if_negative(p))
                })
            }),
            _ => unreachable!("a recipe is made only for words that it packs"),
        }
    }
}

/// `weight · x mod p` in 16-bit lanes.
#[inline(always)]
fn short_product<V: Vector>(x: V, [p, weight, quotient]: [V; 3]) -> V {
    let r = x.mul_low::<u16>(weight).sub::<u16>(x.mul_high::<u16>(quotient).mul_low::<u16>(p));
    r.min::<u16>(r.sub::<u16>(p))
}

/// A strip of sums, in rows of `width` bytes.
#[derive(Clone, Copy)]
pub(crate) struct Sums<'a> {
    pub bytes: &'a [u8],
    pub width: usize,
}

impl<'a> Sums<'a> {
    #[inline(always)]
    fn view<T: Word>(self, (rows, cols): (usize, usize)) -> MatRef<'a, T> {
        MatRef::from_slice(
            bytemuck::cast_slice(self.bytes),
            rows,
            cols,
            self.width / size_of::<T>(),
        )
    }
}

struct Target<'a, W> {
    c: MatMut<'a, W>,
    adds: bool,
    p: W,
    sums: Sums<'a>,
}

impl<W: Word> Target<'_, W> {
    /// Updates C with the `residues` of as many sums of type `T` as a vector has words.
    #[inline(always)]
    fn fill<S: Simd, T: Word>(self, simd: S, residues: impl Fn(Entries<'_, S, T>) -> S::Vector) {
        let (adds, p, sums) = (self.adds, simd.splat(self.p), self.sums.view(self.c.shape()));
        map_rows(
            simd,
            lanes::<S, W>(),
            self.c,
            [sums],
            // A fresh page that is read before it is written is faulted in twice.
            #[inline(always)]
            |old, [sums]| {
                let product = residues(sums);
                if adds { old.load::<W>().add_mod::<W>(product, p) } else { product }
            },
        );
    }

    /// Updates C with the `residue` of each sum of type `T`.
    #[inline(always)]
    fn reduce<S: Simd, T: Word>(self, simd: S, residue: impl Fn(S::Vector) -> S::Vector) {
        self.fill::<S, T>(
            simd,
            #[inline(always)]
            |sums| {
                if const { size_of::<T>() < size_of::<W>() } {
                    return residue(sums.load::<T>()).resize::<T, W>();
                }
                let mut parts = [simd.zero(); 4];
                for (i, part) in parts.iter_mut().enumerate().take(size_of::<T>() / size_of::<W>())
                {
                    *part = residue(sums.vector(i));
                }
                let [a, b, c, d] = parts;
                match const { 10 * size_of::<T>() + size_of::<W>() } {
                    42 | 84 => a.halve::<T>(b),
                    41 => a.halve::<T>(b).halve::<u16>(c.halve::<T>(d)),
                    82 => a.halve::<T>(b).halve::<u32>(c.halve::<T>(d)),
                    _ => a,
                }
            },
        );
    }
}

/// Updates floats, given as words of their size, with the rows of `sums`.
pub(crate) fn floats<W: Word>(cpu: Cpu, c: MatMut<'_, W>, update: Update, sums: Sums<'_>) {
    let sums = sums.view::<W>(c.shape());
    with_simd!(cpu, simd => map_rows(simd, simd.bytes() / size_of::<W>(), c, [sums], #[inline(always)] |old, [sum]| {
        match update {
            Update::Set => sum.load::<W>(),
            Update::Add => old.load::<W>().fadd::<W>(sum.load::<W>()),
            Update::Sub => old.load::<W>().fsub::<W>(sum.load::<W>()),
        }
    }));
}
