//! What the CPU can do. A [`Cpu`] is made only by detection and can only lose features, so a
//! token drawn from one proves that its instructions are legal to run.

use once_cell::race::OnceBox;

use super::native;
use crate::error::{Error, Result};

/// One bit for each feature. None implies another: a token names all that it needs.
pub(super) mod feature {
    pub const AVX2: u16 = 1 << 0;
    pub const AVX_VNNI: u16 = 1 << 1;
    pub const AVX512: u16 = 1 << 2;
    pub const AVX512_VNNI: u16 = 1 << 3;
    pub const IFMA: u16 = 1 << 4;
    pub const GFNI: u16 = 1 << 5;
    pub const CARRYLESS: u16 = 1 << 6;
    pub const NEON: u16 = 1 << 7;
    pub const DOTPROD: u16 = 1 << 8;
    pub const I8MM: u16 = 1 << 9;
}
use feature::*;

/// The features that have a name, as `show_config` lists them.
const NAMES: [(&str, u16); 9] = [
    ("avx2", AVX2),
    ("avx-vnni", AVX_VNNI),
    ("avx512", AVX512),
    ("avx512-vnni", AVX512_VNNI),
    ("avx512-ifma", IFMA),
    ("gfni", GFNI),
    ("neon", NEON),
    ("dotprod", DOTPROD),
    ("i8mm", I8MM),
];

/// An instruction set, as `FASTMM_ISA` names it.
struct InstructionSet {
    name: &'static str,
    /// What a CPU must have for it.
    base: u16,
    /// The extensions that go with it, where the CPU has them.
    extensions: u16,
}

const SETS: [InstructionSet; 4] = [
    InstructionSet { name: "portable", base: 0, extensions: 0 },
    InstructionSet { name: "avx2", base: AVX2, extensions: AVX_VNNI | GFNI },
    InstructionSet {
        name: "avx512",
        base: AVX2 | AVX512,
        extensions: AVX_VNNI | AVX512_VNNI | IFMA | GFNI,
    },
    InstructionSet { name: "neon", base: NEON, extensions: DOTPROD | I8MM },
];

/// The features that kernels may use, and what the planner knows of the core that runs them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cpu {
    pub(super) features: u16,
    /// The size of one core's L2 cache.
    pub(super) l2_kib: u16,
    pub(super) family: native::Family,
}

macro_rules! tokens {
    ($($(#[$doc:meta])* $token:ident = $method:ident($features:expr);)*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub struct $token(pub(super) ());

        impl Cpu {
            $(#[$doc])*
            #[inline]
            pub fn $method(self) -> Option<$token> {
                self.has($features).then_some($token(()))
            }
        }
    )*};
}

tokens! {
    /// Proof of AVX2, FMA, BMI1, BMI2, LZCNT and POPCNT.
    Avx2 = avx2(AVX2);
    /// Proof of [`Avx2`] and AVX-512 F, BW, DQ and VL.
    Avx512 = avx512(AVX2 | AVX512);
    /// Proof of [`Avx2`] and AVX-VNNI.
    AvxVnni = avx_vnni(AVX2 | AVX_VNNI);
    /// Proof of [`Avx512`] and AVX-512 VNNI.
    Avx512Vnni = avx512_vnni(AVX2 | AVX512 | AVX512_VNNI);
    /// Proof of [`Avx512`] and AVX-512 IFMA.
    Ifma = ifma(AVX2 | AVX512 | IFMA);
    /// Proof of [`Avx2`] and GFNI.
    Gfni = gfni(AVX2 | GFNI);
    /// Proof of [`Avx512`] and GFNI.
    Avx512Gfni = avx512_gfni(AVX2 | AVX512 | GFNI);
}

impl Cpu {
    /// No feature beyond the baseline.
    pub const PORTABLE: Self = Self { features: 0, l2_kib: 512, family: native::Family::UNKNOWN };

    /// All that this machine has.
    pub fn detect() -> Self {
        // Asking takes a virtual machine some 100 µs. The cell has no lock for a fork to inherit.
        static DETECTED: OnceBox<Cpu> = OnceBox::new();
        *DETECTED.get_or_init(|| Box::new(native::detect()))
    }

    #[inline(always)]
    pub(super) fn has(self, features: u16) -> bool {
        self.features & features == features
    }

    fn within(self, set: &InstructionSet, extensions: u16) -> Self {
        let unnamed = if set.base == 0 { 0 } else { CARRYLESS };
        Self { features: self.features & (set.base | extensions | unnamed), ..self }
    }

    /// Every back end that this machine can run: each instruction set, without and with its
    /// extensions.
    pub fn back_ends() -> Vec<Self> {
        let cpu = Self::detect();
        let sets = SETS.iter().filter(|set| cpu.has(set.base));
        // i8mm would hide the kernel of the dot products.
        let steps = |set: &InstructionSet| {
            [0, set.extensions & !I8MM, set.extensions].map(|more| cpu.within(set, more))
        };
        let mut all: Vec<_> = sets.flat_map(steps).collect();
        all.dedup();
        all
    }

    /// This CPU without what lies outside the instruction set called `name`.
    pub(crate) fn limited_to(self, name: &str) -> Result<Self> {
        let set = SETS.iter().find(|set| set.name.eq_ignore_ascii_case(name.trim()));
        set.map(|set| self.within(set, set.extensions)).ok_or_else(|| {
            let [others @ .., last] = SETS.map(|set| set.name);
            Error::Value(format!(
                "FASTMM_ISA must be {} or {last}, not {name:?}",
                others.join(", ")
            ))
        })
    }

    /// The name of the widest instruction set in use.
    pub(crate) fn instruction_set(self) -> &'static str {
        SETS.iter().rfind(|set| self.has(set.base)).map_or("portable", |set| set.name)
    }

    /// The names of the features in use.
    pub fn features(self) -> Vec<&'static str> {
        NAMES.into_iter().filter(|entry| self.has(entry.1)).map(|entry| entry.0).collect()
    }

    /// Whether it has vectors beyond the portable ones, which only the compiler makes fast.
    #[inline]
    pub(crate) fn has_vectors(self) -> bool {
        self.features != 0
    }

    /// The bytes of one core's L2 cache.
    #[inline]
    pub(crate) fn l2_bytes(self) -> usize {
        usize::from(self.l2_kib) << 10
    }

    /// The bytes of the largest cache that feeds a microkernel at full speed.
    #[inline]
    pub(crate) fn panel_bytes(self) -> usize {
        self.l2_bytes().max(self.family.panel_bytes())
    }
}
