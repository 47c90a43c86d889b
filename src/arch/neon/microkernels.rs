//! The multiply-add instructions. A tile of 6 × 2 vectors takes 24 of the 32 registers. An entry of
//! A is loaded into the first lane alone, since spreading it would take a turn of a multiplier's pipe.
//!
//! The rates are those of Arm's optimisation guides and of LLVM's models; none is measured.

use std::arch::aarch64::*;
use std::arch::asm;

use bytemuck::cast;

use super::vector::{Pair, halves, of};
use super::{Family, Neon, vectorize};
use crate::arch::cpu::feature::{DOTPROD, I8MM};
use crate::arch::{Cpu, Format, Microkernel, MicrokernelVisitor, Simd, portable};

/// A microkernel whose step is some instructions on the halves of a sum and of B, and on A.
macro_rules! microkernel {
    (
        $name:ident, $text:literal, $format:ident, $features:literal, $class:ident,
        [$($instruction:literal),+], { $($items:tt)* }
    ) => {
        #[derive(Clone, Copy)]
        struct $name(Neon);

        impl Microkernel for $name {
            type Simd = Neon;
            const NAME: &'static str = $text;
            const FORMAT: Format = Format::$format;
            const ROWS: usize = 6;
            const VECTORS: usize = 2;

            #[inline(always)]
            fn simd(self) -> Neon {
                self.0
            }

            vectorize!($features);

            #[inline(always)]
            fn entry(self, bits: u64) -> Pair {
                let half = match Self::FORMAT {
                    Format::F64 => cast([bits, 0]),
                    _ => cast([bits as u32, 0, 0, 0]),
                };
                Pair(half, half)
            }

            #[inline(always)]
            fn step(self, sum: Pair, a: Pair, b: Pair) -> Pair {
                #[inline]
                #[target_feature(enable = $features)]
                fn step(mut sum: Pair, a: Pair, b: Pair) -> Pair {
                    // SAFETY: the instructions need only these features, and touch only these registers.
                    unsafe {
                        asm!(
                            $($instruction,)+
                            low = inout(vreg) sum.0, high = inout(vreg) sum.1,
                            x = in(vreg) b.0, y = in(vreg) b.1, a = in($class) a.0,
                            options(nomem, nostack, preserves_flags),
                        )
                    };
                    sum
                }
                // SAFETY: `self` proves the features.
                unsafe { step(sum, a, b) }
            }

            $($items)*
        }
    };
}

microkernel!(
    Singles,
    "NEON FMA",
    F32,
    "neon",
    vreg,
    ["fmla {low:v}.4s, {x:v}.4s, {a:v}.s[0]", "fmla {high:v}.4s, {y:v}.4s, {a:v}.s[0]"],
    {}
);
microkernel!(
    Doubles,
    "NEON FMA",
    F64,
    "neon",
    vreg,
    ["fmla {low:v}.2d, {x:v}.2d, {a:v}.d[0]", "fmla {high:v}.2d, {y:v}.2d, {a:v}.d[0]"],
    {}
);
microkernel!(
    Dots,
    "NEON sdot",
    SignedBytes,
    "neon,dotprod",
    vreg,
    ["sdot {low:v}.4s, {x:v}.16b, {a:v}.4b[0]", "sdot {high:v}.4s, {y:v}.16b, {a:v}.4b[0]"],
    {}
);

microkernel!(
    Words,
    "NEON smlal",
    Words,
    "neon",
    vreg_low16,
    [
        "smlal {low:v}.4s, {x:v}.4h, {a:v}.h[0]",
        "smlal2 {high:v}.4s, {x:v}.8h, {a:v}.h[0]",
        "smlal {low:v}.4s, {y:v}.4h, {a:v}.h[1]",
        "smlal2 {high:v}.4s, {y:v}.8h, {a:v}.h[1]"
    ],
    {
        /// The first terms of eight columns, and their second terms.
        #[inline(always)]
        fn prepare(self, Pair(x, y): Pair) -> Pair {
            // SAFETY: `self` proves NEON.
            unsafe { Pair(of(vuzp1q_u16(of(x), of(y))), of(vuzp2q_u16(of(x), of(y)))) }
        }

        /// `sum + high·(weight − 2¹⁶)`, where `high` is `sum / 2¹⁶` rounded.
        #[inline(always)]
        fn fold(self, sum: Pair, weights: Pair) -> Pair {
            halves!(x = sum, w = weights => {
                vmlaq_s32(x, vrshrq_n_s32::<16>(x), vsubq_s32(vshrq_n_s32::<16>(w), vdupq_n_s32(1 << 16)))
            })
        }
    }
);

microkernel!(
    Squares,
    "NEON smmla",
    SignedBytes,
    "neon,i8mm",
    vreg,
    ["smmla {low:v}.4s, {a:v}.16b, {x:v}.16b", "smmla {high:v}.4s, {a:v}.16b, {y:v}.16b"],
    {
        const SQUARES: bool = true;

        #[inline(always)]
        fn entries(self, bits: [u64; 2]) -> Pair {
            Pair(cast(bits), cast(bits))
        }

        #[inline(always)]
        fn interleave<T>(self, x: Pair, y: Pair) -> [Pair; 2] {
            if size_of::<T>() == 4 {
                [
                    halves!(x = x, y = y => vzip1q_u32(x, y)),
                    halves!(x = x, y = y => vzip2q_u32(x, y)),
                ]
            } else {
                [
                    halves!(x = x, y = y => vzip1q_u64(x, y)),
                    halves!(x = x, y = y => vzip2q_u64(x, y)),
                ]
            }
        }
    }
);

/// Visits the best microkernel of `cpu` for `format`, if there is one.
#[inline(always)]
pub(crate) fn visit_microkernel<V: MicrokernelVisitor>(
    cpu: Cpu,
    format: Format,
    visitor: V,
) -> Option<V::Output> {
    let Some(simd) = Neon::new(cpu) else { return portable::visit_microkernel(format, visitor) };
    let [fused, words] = if cpu.family == Family::Apple { [0.5, 1.1] } else { [0.75, 3.0] };
    Some(match format {
        Format::F32 => visitor.visit(Singles(simd), fused),
        Format::F64 => visitor.visit(Doubles(simd), fused),
        Format::Words => visitor.visit(Words(simd), words),
        Format::SignedBytes if cpu.has(I8MM) && cpu.family != Family::Apple => {
            visitor.visit(Squares(simd), 0.55 * fused)
        }
        Format::SignedBytes if cpu.has(DOTPROD) => visitor.visit(Dots(simd), fused),
        _ => return None,
    })
}
