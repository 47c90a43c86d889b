//! What the CPU can do. A [`Cpu`] is made only by detection and can only lose features, so a
//! token drawn from one proves that its instructions are legal to run.

use std::str::FromStr;

use crate::error::{Error, Result};

/// A cap on the instruction set.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Isa {
    /// What the compiler's baseline target has.
    Portable,
    /// 256-bit vectors: AVX2 and FMA, with AVX-VNNI and GFNI where present.
    Avx2,
    /// 512-bit vectors: AVX-512 F, BW, DQ and VL, with VNNI, IFMA and GFNI where present.
    Avx512,
}

impl Isa {
    /// The spelling that `FASTMM_ISA` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
        }
    }
}

impl FromStr for Isa {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let known = [Self::Portable, Self::Avx2, Self::Avx512];
        known.into_iter().find(|isa| isa.name().eq_ignore_ascii_case(text.trim())).ok_or_else(
            || Error::Value(format!("FASTMM_ISA must be portable, avx2 or avx512, not {text:?}")),
        )
    }
}

/// The features that kernels may use.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cpu {
    isa: Isa,
    avx_vnni: bool,
    avx512_vnni: bool,
    ifma: bool,
    gfni: bool,
}

macro_rules! tokens {
    ($($(#[$doc:meta])* $token:ident = $method:ident($cpu:ident) $present:expr;)*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub struct $token(());

        impl Cpu {
            $(#[$doc])*
            #[inline]
            pub fn $method(self) -> Option<$token> {
                let $cpu = self;
                $present.then_some($token(()))
            }
        }
    )*};
}

tokens! {
    /// Proof of AVX2, FMA, BMI1, BMI2, LZCNT and POPCNT.
    Avx2 = avx2(cpu) cpu.isa >= Isa::Avx2;
    /// Proof of [`Avx2`] and AVX-512 F, BW, DQ and VL.
    Avx512 = avx512(cpu) cpu.isa >= Isa::Avx512;
    /// Proof of [`Avx2`] and AVX-VNNI.
    AvxVnni = avx_vnni(cpu) cpu.isa >= Isa::Avx2 && cpu.avx_vnni;
    /// Proof of [`Avx512`] and AVX-512 VNNI.
    Avx512Vnni = avx512_vnni(cpu) cpu.isa >= Isa::Avx512 && cpu.avx512_vnni;
    /// Proof of [`Avx512`] and AVX-512 IFMA.
    Ifma = ifma(cpu) cpu.isa >= Isa::Avx512 && cpu.ifma;
    /// Proof of [`Avx2`] and GFNI.
    Gfni = gfni(cpu) cpu.isa >= Isa::Avx2 && cpu.gfni;
    /// Proof of [`Avx512`] and GFNI.
    Avx512Gfni = avx512_gfni(cpu) cpu.isa >= Isa::Avx512 && cpu.gfni;
}

impl Cpu {
    /// No feature beyond the baseline.
    pub const PORTABLE: Self =
        Self { isa: Isa::Portable, avx_vnni: false, avx512_vnni: false, ifma: false, gfni: false };

    /// All that this machine has.
    pub fn detect() -> Self {
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            let scalar = has!("bmi1") && has!("bmi2") && has!("lzcnt") && has!("popcnt");
            if scalar && has!("avx2") && has!("fma") {
                let wide =
                    has!("avx512f") && has!("avx512bw") && has!("avx512dq") && has!("avx512vl");
                return Self {
                    isa: if wide { Isa::Avx512 } else { Isa::Avx2 },
                    avx_vnni: has!("avxvnni"),
                    avx512_vnni: has!("avx512vnni"),
                    ifma: has!("avx512ifma"),
                    gfni: has!("gfni"),
                };
            }
        }
        Self::PORTABLE
    }

    /// Every back end that this machine can run: each width, with and without its extensions.
    pub fn back_ends() -> Vec<Self> {
        let mut all = vec![Self::PORTABLE];
        for isa in [Isa::Avx2, Isa::Avx512] {
            let full = Self::detect().capped(isa);
            if full.isa == isa {
                all.push(Self { isa, ..Self::PORTABLE });
                all.extend((full.features() != all[all.len() - 1].features()).then_some(full));
            }
        }
        all
    }

    /// This CPU without what lies above `cap`.
    pub fn capped(self, cap: Isa) -> Self {
        Self { isa: self.isa.min(cap), ..self }
    }

    /// The widest set in use.
    pub fn isa(self) -> Isa {
        self.isa
    }

    /// The names of the features in use.
    pub fn features(self) -> Vec<&'static str> {
        let all = [
            ("avx2", self.avx2().is_some()),
            ("avx-vnni", self.avx_vnni().is_some()),
            ("avx512", self.avx512().is_some()),
            ("avx512-vnni", self.avx512_vnni().is_some()),
            ("avx512-ifma", self.ifma().is_some()),
            ("gfni", self.gfni().is_some()),
        ];
        all.into_iter().filter_map(|(name, present)| present.then_some(name)).collect()
    }

    /// Runs `body` compiled for this CPU's vectors. Mark the closure, and all that it calls,
    /// `#[inline(always)]`: what is not inlined stays baseline code.
    #[inline(always)]
    pub fn vectorize<R>(self, body: impl FnOnce() -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        {
            #[target_feature(enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt")]
            fn avx2<R>(body: impl FnOnce() -> R) -> R {
                body()
            }
            #[target_feature(enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt")]
            #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl")]
            fn avx512<R>(body: impl FnOnce() -> R) -> R {
                body()
            }
            match self.isa {
                // SAFETY: `detect` gives this level only where it found each of these features.
                Isa::Avx512 => return unsafe { avx512(body) },
                // SAFETY: likewise.
                Isa::Avx2 => return unsafe { avx2(body) },
                Isa::Portable => {}
            }
        }
        body()
    }
}

/// Keeps the optimiser from making one vector of several turns of the loop around this call. For
/// AVX-512 it would do so by gathers and scatters, which are slow on Zen 4.
#[inline(always)]
pub fn one_turn_at_a_time() {
    // SAFETY: there is no instruction.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::asm!("", options(nomem, nostack, preserves_flags));
    }
}

/// `x`, held in a scalar register, so that the lookups which make it do not become a gather.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_mut))]
pub fn scalar(mut x: u64) -> u64 {
    // SAFETY: there is no instruction.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::asm!("/* {0} */", inout(reg) x, options(nomem, nostack, preserves_flags));
    }
    x
}
