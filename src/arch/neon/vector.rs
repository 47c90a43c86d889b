//! The vectors of NEON. One is two registers, so every layout is that of 256 bits.

use std::arch::aarch64::*;
use std::ops::{BitAnd, BitOr, BitXor};

use bytemuck::{Pod, cast, pod_read_unaligned as read};

use super::{Neon, vectorize};
use crate::arch::cpu::feature::NEON;
use crate::arch::{Cpu, Simd, Vector};

/// Only a token of NEON makes one.
#[derive(Clone, Copy)]
pub(crate) struct Pair(pub(super) uint8x16_t, pub(super) uint8x16_t);

/// A register as lanes of the type that an intrinsic takes.
#[inline(always)]
pub(super) fn of<A: Pod, B: Pod>(register: A) -> B {
    cast(register)
}

/// The vector with `$value` in each half, where each of the vectors named is that half of itself.
macro_rules! halves {
    ($($x:ident = $vector:expr),+ => $value:expr) => {{
        // SAFETY: a vector proves NEON.
        let low = { $(let $x = of($vector.0);)+ of(unsafe { $value }) };
        // SAFETY: likewise.
        let high = { $(let $x = of($vector.1);)+ of(unsafe { $value }) };
        Pair(low, high)
    }};
}
pub(super) use halves;

/// That one of the values which is for the size of `$lane`.
macro_rules! by_size {
    ($lane:ty; $($size:literal => $value:expr),+) => {
        $(if const { size_of::<$lane>() == $size } { $value } else)+ {
            unreachable!("there is no such lane")
        }
    };
}

/// Methods that are one intrinsic for each size of lane.
macro_rules! lanewise {
    ($($name:ident: $($size:literal $intrinsic:ident),+;)*) => {$(
        #[inline(always)]
        fn $name<T>(self, other: Self) -> Self {
            by_size!(T; $($size => halves!(x = self, y = other => $intrinsic(x, y))),+)
        }
    )*};
}

macro_rules! operators {
    ($($name:ident $method:ident $intrinsic:ident),*) => {$(
        impl $name for Pair {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                halves!(x = self, y = other => $intrinsic(x, y))
            }
        }
    )*};
}
operators!(BitAnd bitand vandq_u8, BitOr bitor vorrq_u8, BitXor bitxor veorq_u8);

impl Simd for Neon {
    type Vector = Pair;
    const BYTES: usize = 32;
    const FUSED: bool = true;

    #[inline(always)]
    fn new(cpu: Cpu) -> Option<Self> {
        cpu.has(NEON).then_some(Self(()))
    }

    vectorize!("neon");

    #[inline(always)]
    fn splat<T: Pod>(self, x: T) -> Pair {
        // SAFETY: `self` proves NEON.
        let half = unsafe {
            by_size!(T; 1 => vdupq_n_u8(cast(x)), 2 => of(vdupq_n_u16(cast(x))),
                4 => of(vdupq_n_u32(cast(x))), 8 => of(vdupq_n_u64(cast(x))))
        };
        Pair(half, half)
    }

    #[inline(always)]
    fn load_exact(self, src: &[u8]) -> Pair {
        let low = match src.len() {
            4 => cast([read::<u32>(src), 0, 0, 0]),
            8 => cast([read::<u64>(src), 0]),
            _ => read(&src[..16]),
        };
        Pair(low, if src.len() == 32 { read(&src[16..]) } else { low })
    }

    #[inline(always)]
    fn load_partial(self, src: &[u8]) -> Pair {
        let mut bytes = [0; 32];
        bytes[..src.len()].copy_from_slice(src);
        self.load_exact(&bytes)
    }

    #[inline(always)]
    fn splat_table(self, table: &[u8; 16]) -> Pair {
        Pair(cast(*table), cast(*table))
    }

    #[inline(always)]
    fn spread(self, bits: u64, value: u8) -> Pair {
        let sources = Pair(cast([[0u8; 8], [1; 8]]), cast([[2u8; 8], [3; 8]]));
        let (bytes, diagonal) = (self.splat(bits as u32).look_up(sources), self.splat(DIAGONAL));
        halves!(x = bytes, bit = diagonal => vtstq_u8(x, bit)) & self.splat(value)
    }
}

/// Bit `i` in byte `i`.
const DIAGONAL: u64 = 0x8040_2010_0804_0201;

impl Pair {
    /// The lanes of the low register, each in twice the bits.
    #[inline(always)]
    fn widen<T>(self) -> Self {
        let x = self.0;
        // SAFETY: `self` proves NEON.
        unsafe {
            by_size!(T;
                1 => Self(of(vmovl_u8(vget_low_u8(x))), of(vmovl_high_u8(x))),
                2 => Self(of(vmovl_u16(vget_low_u16(of(x)))), of(vmovl_high_u16(of(x)))),
                4 => Self(of(vmovl_u32(vget_low_u32(of(x)))), of(vmovl_high_u32(of(x)))))
        }
    }

    /// The low halves of all lanes, in one register.
    #[inline(always)]
    fn narrow<T>(self) -> uint8x16_t {
        let Self(x, y) = self;
        // SAFETY: `self` proves NEON.
        unsafe {
            by_size!(T; 2 => vuzp1q_u8(x, y), 4 => of(vuzp1q_u16(of(x), of(y))), 8 => of(vuzp1q_u32(of(x), of(y))))
        }
    }

    /// Shifts left, or right for a negative count.
    #[inline(always)]
    fn shift<T>(self, count: i8) -> Self {
        // Only the low byte of each lane counts.
        let counts = Neon(()).splat(count);
        by_size!(T;
            2 => halves!(x = self, n = counts => vshlq_u16(x, n)),
            4 => halves!(x = self, n = counts => vshlq_u32(x, n)),
            8 => halves!(x = self, n = counts => vshlq_u64(x, n)))
    }
}

impl Vector for Pair {
    #[inline(always)]
    fn store_exact(self, dst: &mut [u8]) {
        match dst.len() {
            4 => dst.copy_from_slice(&of::<_, [u32; 4]>(self.0)[0].to_ne_bytes()),
            8 => dst.copy_from_slice(&of::<_, [u64; 2]>(self.0)[0].to_ne_bytes()),
            len => {
                dst[..16].copy_from_slice(bytemuck::bytes_of(&self.0));
                if len == 32 {
                    dst[16..].copy_from_slice(bytemuck::bytes_of(&self.1));
                }
            }
        }
    }

    #[inline(always)]
    fn store_partial(self, dst: &mut [u8]) {
        dst.copy_from_slice(&of::<_, [u8; 32]>([self.0, self.1])[..dst.len()]);
    }

    #[inline(always)]
    fn resize<From, To>(mut self) -> Self {
        macro_rules! steps {
            ($($narrow:ident $wide:ident),*; $($back:ident),*) => {
                $(if const { size_of::<From>() <= size_of::<$narrow>() && size_of::<$wide>() <= size_of::<To>() } {
                    self = self.widen::<$narrow>();
                })*
                $(if const { size_of::<From>() >= size_of::<$back>() && size_of::<$back>() > size_of::<To>() } {
                    self = Self(self.narrow::<$back>(), self.narrow::<$back>());
                })*
            };
        }
        steps!(u8 u16, u16 u32, u32 u64; u64, u32, u16);
        self
    }

    #[inline(always)]
    fn halve<T>(self, other: Self) -> Self {
        Self(self.narrow::<T>(), other.narrow::<T>())
    }

    lanewise! {
        add: 1 vaddq_u8, 2 vaddq_u16, 4 vaddq_u32, 8 vaddq_u64;
        sub: 1 vsubq_u8, 2 vsubq_u16, 4 vsubq_u32, 8 vsubq_u64;
        min: 1 vminq_u8, 2 vminq_u16, 4 vminq_u32;
        fadd: 4 vaddq_f32, 8 vaddq_f64;
        fsub: 4 vsubq_f32, 8 vsubq_f64;
        fmul: 4 vmulq_f32, 8 vmulq_f64;
    }

    #[inline(always)]
    fn if_below<T>(self, other: Self, value: Self) -> Self {
        value
            & by_size!(T;
            1 => halves!(x = self, y = other => vcltq_u8(x, y)),
            2 => halves!(x = self, y = other => vcltq_u16(x, y)),
            4 => halves!(x = self, y = other => vcltq_u32(x, y)),
            8 => halves!(x = self, y = other => vcltq_u64(x, y)))
    }

    #[inline(always)]
    fn if_negative(self, value: Self) -> Self {
        value & halves!(x = self => vcltzq_s64(x))
    }

    #[inline(always)]
    fn shl<T>(self, count: u32) -> Self {
        self.shift::<T>(count as i8)
    }

    #[inline(always)]
    fn shr<T>(self, count: u32) -> Self {
        self.shift::<T>(-(count as i8))
    }

    #[inline(always)]
    fn mul_low<T>(self, other: Self) -> Self {
        by_size!(T;
        2 => halves!(x = self, y = other => vmulq_u16(x, y)),
        4 => halves!(x = self, y = other => vmulq_u32(x, y)),
        8 => halves!(x = self, y = other => {
            let middle = vshlq_n_u64::<32>(vpaddlq_u32(vmulq_u32(x, vrev64q_u32(y))));
            vmlal_u32(middle, vmovn_u64(of(x)), vmovn_u64(of(y)))
        }))
    }

    #[inline(always)]
    fn mul_high<T>(self, other: Self) -> Self {
        by_size!(T;
        2 => halves!(x = self, y = other => {
            vuzp2q_u16(of(vmull_u16(vget_low_u16(x), vget_low_u16(y))), of(vmull_high_u16(x, y)))
        }),
        4 => halves!(x = self, y = other => {
            vuzp2q_u32(of(vmull_u32(vget_low_u32(x), vget_low_u32(y))), of(vmull_high_u32(x, y)))
        }))
    }

    #[inline(always)]
    fn dot_i32(self, other: Self) -> Self {
        halves!(x = self, y = other => vpaddq_s64(vmull_s32(vget_low_s32(x), vget_low_s32(y)), vmull_high_s32(x, y)))
    }

    #[inline(always)]
    fn mul_add<F>(self, factor: Self, addend: Self) -> Self {
        by_size!(F;
            4 => halves!(x = self, y = factor, z = addend => vfmaq_f32(z, x, y)),
            8 => halves!(x = self, y = factor, z = addend => vfmaq_f64(z, x, y)))
    }

    #[inline(always)]
    fn neg_mul_add<F>(self, factor: Self, minuend: Self) -> Self {
        by_size!(F;
            4 => halves!(x = self, y = factor, z = minuend => vfmsq_f32(z, x, y)),
            8 => halves!(x = self, y = factor, z = minuend => vfmsq_f64(z, x, y)))
    }

    #[inline(always)]
    fn i32_to_f32(self) -> Self {
        halves!(x = self => vcvtq_f32_s32(x))
    }

    #[inline(always)]
    fn f32_to_i32(self) -> Self {
        halves!(x = self => vcvtq_s32_f32(x))
    }

    #[inline(always)]
    fn f64_to_i64(self) -> Self {
        halves!(x = self => vcvtq_s64_f64(x))
    }

    #[inline(always)]
    fn gather_bits(self, bit: u32) -> u64 {
        let mask = Neon(()).splat(1u8 << bit);
        let Self(x, y) =
            halves!(x = self, bit = mask => vtstq_u8(x, bit)) & Neon(()).splat(DIAGONAL);
        // SAFETY: `self` proves NEON.
        unsafe {
            let pairs = vpaddq_u8(x, y);
            let fours = vpaddq_u8(pairs, pairs);
            vgetq_lane_u32::<0>(of(vpaddq_u8(fours, fours))).into()
        }
    }

    #[inline(always)]
    fn look_up(self, indices: Self) -> Self {
        halves!(table = self, i = indices => vqtbl1q_u8(table, i))
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        // SAFETY: `self` proves NEON.
        unsafe { vmaxvq_u32(of(vorrq_u8(self.0, self.1))) == 0 }
    }
}
