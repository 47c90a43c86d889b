//! The x86-64 back ends: each is a table of intrinsics for the one microkernel.

use std::arch::asm;
use std::arch::x86_64::*;

use super::micro::{Lanes, Micro, Simd, Strip, multiply};
use crate::isa::{Cpu, Ifma};

/// Defines the four kernels of one vector width, from its intrinsics.
macro_rules! back_ends {
    (
        mod $module:ident: $vector:ty, $register:ident, $width:literal lanes, $across:literal across;
        $plain:literal, $vnni:literal;
        $set1:ident, $loadu:ident, $storeu:ident, $xor:ident, $add16:ident, $add32:ident,
        $maddubs:ident, $madd:ident, $dpbusd:ident, $dpwssd:ident
    ) => {
        mod $module {
            use super::*;

            /// `sum`, which the optimiser may no longer regroup with the next steps' terms: that
            /// would take more registers than there are.
            #[inline]
            #[target_feature(enable = $plain)]
            fn pinned(mut sum: $vector) -> $vector {
                // SAFETY: there is no instruction.
                unsafe { asm!("/* {0} */", inout($register) sum, options(nomem, nostack, preserves_flags)) };
                sum
            }

            /// Splits a signed sum into two signed halves: `x = low + 2¹⁶·high` with `low` in
            /// −2¹⁵..2¹⁵, which needs `x + 2¹⁵ < 2³¹`. Then it weighs them.
            #[inline]
            #[target_feature(enable = $plain)]
            fn fold_words(sum: $vector, weights: $vector) -> $vector {
                let half = $set1(0x8000);
                $madd($xor($add32(sum, half), half), weights)
            }

            back_ends!(@kernel short_bytes ShortBytes, $plain, $vector, $width, $across,
                $set1, $loadu, $storeu,
                |sum, a, b| pinned($add16(sum, $maddubs(a, b))),
                |sum, weights| $maddubs(sum, weights),
                $madd($maddubs(sum, weights), $set1(0x1_0001)));
            back_ends!(@kernel words Words, $plain, $vector, $width, $across,
                $set1, $loadu, $storeu,
                |sum, a, b| pinned($add32(sum, $madd(a, b))),
                |sum, weights| fold_words(sum, weights),
                sum);
            back_ends!(@kernel vnni_bytes VnniBytes, $vnni, $vector, $width, $across,
                $set1, $loadu, $storeu,
                |sum, a, b| $dpbusd(sum, a, b),
                |sum, weights| sum,
                sum);
            back_ends!(@kernel vnni_words VnniWords, $vnni, $vector, $width, $across,
                $set1, $loadu, $storeu,
                |sum, a, b| pinned($dpwssd(sum, a, b)),
                |sum, weights| fold_words(sum, weights),
                sum);
        }
    };
    (
        @kernel $function:ident $name:ident, $features:literal, $vector:ty, $width:literal,
        $across:literal, $set1:ident, $loadu:ident, $storeu:ident,
        |$sum:ident, $a:ident, $b:ident| $step:expr,
        |$total:ident, $weights:ident| $fold:expr, $finish:expr
    ) => {
        struct $name;

        // Each body is intrinsics alone, whose needs are those of the method.
        #[allow(unsafe_op_in_unsafe_fn, unused_variables)]
        impl Simd for $name {
            type Vector = $vector;
            const WIDTH: usize = $width;

            #[inline(always)]
            unsafe fn splat(x: u32) -> $vector {
                $set1(x as i32)
            }

            #[inline(always)]
            unsafe fn load(from: *const u32) -> $vector {
                $loadu(from.cast())
            }

            #[inline(always)]
            unsafe fn store(to: *mut u32, x: $vector) {
                $storeu(to.cast(), x)
            }

            #[inline(always)]
            unsafe fn step($sum: $vector, $a: $vector, $b: $vector) -> $vector {
                $step
            }

            #[inline(always)]
            unsafe fn fold($total: $vector, $weights: $vector) -> $vector {
                $fold
            }

            #[inline(always)]
            unsafe fn finish($total: $vector, $weights: $vector) -> $vector {
                $finish
            }
        }

        #[target_feature(enable = $features)]
        pub(super) unsafe fn $function(strip: Strip<'_>) {
            // SAFETY: the features are on, and the caller has checked the lengths.
            unsafe { multiply::<$name, $across>(strip) }
        }
    };
}

back_ends! {
    mod ymm: __m256i, ymm_reg, 8 lanes, 2 across;
    "avx2", "avx2,avxvnni";
    _mm256_set1_epi32, _mm256_loadu_si256, _mm256_storeu_si256, _mm256_xor_si256,
    _mm256_add_epi16, _mm256_add_epi32, _mm256_maddubs_epi16, _mm256_madd_epi16,
    _mm256_dpbusd_avx_epi32, _mm256_dpwssd_avx_epi32
}

back_ends! {
    mod zmm: __m512i, zmm_reg, 16 lanes, 4 across;
    "avx512f,avx512bw", "avx512f,avx512bw,avx512vnni";
    _mm512_set1_epi32, _mm512_loadu_si512, _mm512_storeu_si512, _mm512_xor_si512,
    _mm512_add_epi16, _mm512_add_epi32, _mm512_maddubs_epi16, _mm512_madd_epi16,
    _mm512_dpbusd_epi32, _mm512_dpwssd_epi32
}

/// The best kernels of `cpu`, for bytes and for words.
pub(super) fn kernels(cpu: Cpu) -> Option<[Micro; 2]> {
    type Run = unsafe fn(Strip<'_>);
    let pair = |names: [&'static str; 2], lanes, width, rate: f64, runs: [Run; 2]| {
        let bytes = Micro { name: names[0], lanes, width, rate, run: runs[0] };
        [
            bytes,
            Micro { name: names[1], lanes: Lanes::Words, width, rate: rate / 2.0, run: runs[1] },
        ]
    };
    Some(if cpu.avx512_vnni().is_some() {
        let names = ["AVX-512 vpdpbusd", "AVX-512 vpdpwssd"];
        pair(names, Lanes::Bytes, 64, 62.0, [zmm::vnni_bytes, zmm::vnni_words])
    } else if cpu.avx512().is_some() {
        let names = ["AVX-512 vpmaddubsw", "AVX-512 vpmaddwd"];
        pair(names, Lanes::ShortBytes, 64, 50.0, [zmm::short_bytes, zmm::words])
    } else if cpu.avx_vnni().is_some() {
        let names = ["AVX-VNNI vpdpbusd", "AVX-VNNI vpdpwssd"];
        pair(names, Lanes::Bytes, 16, 60.0, [ymm::vnni_bytes, ymm::vnni_words])
    } else {
        cpu.avx2()?;
        let names = ["AVX2 vpmaddubsw", "AVX2 vpmaddwd"];
        pair(names, Lanes::ShortBytes, 16, 46.0, [ymm::short_bytes, ymm::words])
    })
}

/// `Σ xᵢyᵢ`, for at most 2¹⁶ entries below 2⁵².
pub(super) fn dot_52(_: Ifma, x: &[u64], y: &[u64]) -> u128 {
    #[target_feature(enable = "avx512f,avx512ifma")]
    fn run(x: &[u64], y: &[u64]) -> u128 {
        // 2¹¹ halves below 2⁵² add up to less than 2⁶³, in one lane or across all.
        const TERMS: usize = 1 << 11;
        let load = |part: &[u64]| {
            // SAFETY: the mask keeps the load to the `part.len() ≤ 8` words of `part`.
            unsafe {
                _mm512_maskz_loadu_epi64(((1u32 << part.len()) - 1) as u8, part.as_ptr().cast())
            }
        };
        let mut total = 0;
        for (x, y) in x.chunks(TERMS).zip(y.chunks(TERMS)) {
            // Two pairs of sums take turns, to hide the multiplier's latency.
            let [mut low, mut high, mut next_low, mut next_high] = [_mm512_setzero_si512(); 4];
            for (x, y) in x.chunks(8).zip(y.chunks(8)) {
                let (x, y) = (load(x), load(y));
                (low, next_low) = (next_low, _mm512_madd52lo_epu64(low, x, y));
                (high, next_high) = (next_high, _mm512_madd52hi_epu64(high, x, y));
            }
            let add = |a, b| u128::from(_mm512_reduce_add_epi64(_mm512_add_epi64(a, b)) as u64);
            total += add(low, next_low) + (add(high, next_high) << 52);
        }
        total
    }
    // SAFETY: the token proves the features.
    unsafe { run(x, y) }
}
