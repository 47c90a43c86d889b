//! Vectors of 256 bits for Boolean circuits. A kernel is written once, as a [`LaneJob`]; only
//! [`run`] can name the AVX2 type, and it does so only with proof of AVX2.

use std::ops::{BitAnd, BitOr, BitXor};

use crate::isa::Cpu;

/// 256 bits in memory.
pub type Quad = [u64; 4];

/// 256 bits in registers.
pub trait Lane:
    Copy + BitXor<Output = Self> + BitAnd<Output = Self> + BitOr<Output = Self>
{
    fn load(quad: Quad) -> Self;
    fn quad(self) -> Quad;
    /// Bit `bit` of each byte.
    fn gather(bytes: &[u8; 32], bit: u32) -> u32;
    /// One byte for each bit of `bits`: `value` where it is set, and 0 elsewhere.
    fn spread(bits: u32, value: u8) -> Self;

    #[inline(always)]
    fn zero() -> Self {
        Self::load([0; 4])
    }

    #[inline(always)]
    fn bytes(self) -> [u8; 32] {
        bytemuck::cast(self.quad())
    }

    /// Bit `bit` of each of 64 bytes.
    #[inline(always)]
    fn gather_word(bytes: &[u8; 64], bit: u32) -> u64 {
        let [low, high]: &[[u8; 32]; 2] = bytemuck::cast_ref(bytes);
        u64::from(Self::gather(low, bit)) | u64::from(Self::gather(high, bit)) << 32
    }
}

/// Work that can be done on any [`Lane`]. Mark `run`, and all that it calls, `#[inline(always)]`.
pub trait LaneJob {
    type Output;

    fn run<V: Lane>(self) -> Self::Output;
}

/// Runs `job` on the best vectors of `cpu`.
#[inline(always)]
pub fn run<J: LaneJob>(cpu: Cpu, job: J) -> J::Output {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx2,bmi1,bmi2")]
        fn avx2<J: LaneJob>(job: J) -> J::Output {
            job.run::<x86::Ymm>()
        }
        // The same vectors, but the compiler may merge operations into ternary logic.
        #[target_feature(enable = "avx2,bmi1,bmi2,avx512f,avx512bw,avx512vl")]
        fn avx512<J: LaneJob>(job: J) -> J::Output {
            job.run::<x86::Ymm>()
        }
        if cpu.avx512().is_some() {
            // SAFETY: the token proves these features.
            return unsafe { avx512(job) };
        } else if cpu.avx2().is_some() {
            // SAFETY: likewise.
            return unsafe { avx2(job) };
        }
    }
    let _ = cpu;
    job.run::<Portable>()
}

/// Asks for the cache line of `address`, which need not be valid.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of the baseline, and a prefetch never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    let _ = address;
}

macro_rules! operators {
    ($lane:ident: $($name:ident $method:ident |$x:ident, $y:ident| $value:expr;)*) => {$(
        impl std::ops::$name for $lane {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let ($x, $y) = (self.0, other.0);
                Self($value)
            }
        }
    )*};
}

#[derive(Clone, Copy)]
struct Portable(Quad);

operators! { Portable:
    BitXor bitxor |x, y| [x[0] ^ y[0], x[1] ^ y[1], x[2] ^ y[2], x[3] ^ y[3]];
    BitAnd bitand |x, y| [x[0] & y[0], x[1] & y[1], x[2] & y[2], x[3] & y[3]];
    BitOr bitor |x, y| [x[0] | y[0], x[1] | y[1], x[2] | y[2], x[3] | y[3]];
}

const EACH_BYTE: u64 = 0x0101_0101_0101_0101;
/// Bit `i` of byte `i`.
const DIAGONAL: u64 = 0x8040_2010_0804_0201;

impl Lane for Portable {
    #[inline(always)]
    fn load(quad: Quad) -> Self {
        Self(quad)
    }

    #[inline(always)]
    fn quad(self) -> Quad {
        self.0
    }

    #[inline(always)]
    fn gather(bytes: &[u8; 32], bit: u32) -> u32 {
        let mut bits = [0; 4];
        for (byte, eight) in bits.iter_mut().zip(bytes.as_chunks().0) {
            // The product moves bit 8i to bit 56 + i, and no two terms meet.
            let spaced = u64::from_le_bytes(*eight) >> bit & EACH_BYTE;
            *byte = (spaced.wrapping_mul(DIAGONAL.swap_bytes()) >> 56) as u8;
        }
        u32::from_le_bytes(bits)
    }

    #[inline(always)]
    fn spread(bits: u32, value: u8) -> Self {
        Self(bits.to_le_bytes().map(|byte| {
            let apart = (u64::from(byte) * EACH_BYTE) & DIAGONAL;
            (((apart + 0x7F * EACH_BYTE) >> 7 & EACH_BYTE) * u64::from(value)).to_le()
        }))
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{DIAGONAL, EACH_BYTE, Lane, Quad};

    /// Its functions are called only below [`run`](super::run), which has proof of AVX2.
    #[derive(Clone, Copy)]
    pub(super) struct Ymm(__m256i);

    operators! { Ymm:
        // SAFETY: see the type.
        BitXor bitxor |x, y| unsafe { _mm256_xor_si256(x, y) };
        // SAFETY: see the type.
        BitAnd bitand |x, y| unsafe { _mm256_and_si256(x, y) };
        // SAFETY: see the type.
        BitOr bitor |x, y| unsafe { _mm256_or_si256(x, y) };
    }

    impl Lane for Ymm {
        #[inline(always)]
        fn load(quad: Quad) -> Self {
            Self(bytemuck::cast(quad))
        }

        #[inline(always)]
        fn quad(self) -> Quad {
            bytemuck::cast(self.0)
        }

        #[inline(always)]
        fn gather(bytes: &[u8; 32], bit: u32) -> u32 {
            // SAFETY: see the type.
            unsafe {
                let shift = _mm_cvtsi32_si128(7 - bit as i32);
                _mm256_movemask_epi8(_mm256_sll_epi16(bytemuck::cast(*bytes), shift)) as u32
            }
        }

        #[inline(always)]
        fn spread(bits: u32, value: u8) -> Self {
            let source = Self::load([0, EACH_BYTE, 2 * EACH_BYTE, 3 * EACH_BYTE]).0;
            let diagonal = Self::load([DIAGONAL; 4]).0;
            // SAFETY: see the type.
            unsafe {
                let bytes = _mm256_shuffle_epi8(_mm256_set1_epi32(bits as i32), source);
                let set = _mm256_cmpeq_epi8(_mm256_and_si256(bytes, diagonal), diagonal);
                Self(_mm256_and_si256(set, _mm256_set1_epi8(value as i8)))
            }
        }
    }
}
