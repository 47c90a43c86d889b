//! Which core this is, and how fast its multipliers are. The figures are the reciprocal
//! throughputs of Fog's *Instruction tables* and of uops.info; `benches/drivers/peaks.cpp` measures them.

use raw_cpuid::{CacheType, CpuId};

/// Cores whose multiply-adds have the same rates.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::arch) enum Family {
    /// Haswell and Broadwell: two FMA ports, and one for integer products.
    Haswell,
    /// Intel since Skylake: two FMA ports, which multiply integers too, and a third that adds.
    /// Vectors of 512 bits have two ports in all.
    Skylake,
    /// The same, but only one port multiplies vectors of 512 bits.
    Client,
    /// Zen and Zen+, whose pipes are 128 bits wide.
    Zen,
    /// Zen 2: two FMA pipes, and one for integer products.
    Zen2,
    /// Zen 3 and 4: two of each, 256 bits wide.
    Zen3,
    /// Zen 5: two of each, 512 bits wide.
    Zen5,
}

/// The cycles of one step on one vector.
pub(super) struct Cycles {
    pub float: f64,
    /// A product of integers and an addition.
    pub integer: f64,
    pub vnni: f64,
}

impl Family {
    pub const UNKNOWN: Self = Self::Skylake;

    #[inline]
    pub(super) fn cycles(self, vector_bytes: usize) -> Cycles {
        let [float, integer, vnni] = match (self, vector_bytes) {
            (Self::Haswell | Self::Zen2, _) => [0.5, 1.0, 1.0],
            (Self::Zen, _) => [1.0, 2.0, 2.0],
            (Self::Skylake | Self::Client, 32) => [0.5, 0.7, 0.5],
            (Self::Skylake, _) => [0.5, 1.0, 0.5],
            (Self::Client, _) | (Self::Zen3, 64) => [1.0, 1.0, 1.0],
            // Sums take turns on the multipliers' pipes too (measured on a Zen 3).
            (Self::Zen3 | Self::Zen5, _) => [0.5, 0.7, 0.5],
        };
        Cycles { float, integer, vnni }
    }

    /// The least room for packed panels. From Zen 3 on the L3 cache feeds a microkernel at full
    /// speed, and wider blocks save passes over A and C (`benches/tune.py blocks`).
    #[inline]
    pub fn panel_bytes(self) -> usize {
        if matches!(self, Self::Zen3 | Self::Zen5) { 2 << 20 } else { 0 }
    }
}

/// The family, and the size of the L2 cache in KiB.
pub(super) fn identify() -> (Family, Option<u16>) {
    let id = CpuId::new();
    let vendor = id.get_vendor_info();
    let amd = vendor.is_some_and(|name| ["AuthenticAMD", "HygonGenuine"].contains(&name.as_str()));
    let number = id.get_feature_info().map_or((0, 0), |info| (info.family_id(), info.model_id()));
    let brand = id.get_processor_brand_string();
    let cheap = ["Bronze", "Silver"]
        .map(|tier| brand.as_ref().is_some_and(|name| name.as_str().contains(tier)));
    let family = match (amd, number) {
        (true, (..=0x16, _) | (0x17, ..0x30) | (0x18, _)) => Family::Zen,
        (true, (0x17, _)) => Family::Zen2,
        (true, (0x19, _)) => Family::Zen3,
        (true, _) => Family::Zen5,
        (_, (6, 0x3C | 0x3D | 0x3F | 0x45..=0x47 | 0x4F | 0x56)) => Family::Haswell,
        (_, (6, 0x66 | 0x7D | 0x7E | 0x8C | 0x8D | 0xA7)) => Family::Client,
        (_, (6, 0x55)) if cheap.contains(&true) => Family::Client,
        _ => Family::UNKNOWN,
    };
    let listed = id.get_cache_parameters().and_then(|mut caches| {
        let cache = caches
            .find(|cache| cache.level() == 2 && cache.cache_type() != CacheType::Instruction)?;
        let ways = cache.associativity() * cache.physical_line_partitions();
        u16::try_from((ways * cache.coherency_line_size() * cache.sets()) >> 10).ok()
    });
    let size = listed.or_else(|| Some(id.get_l2_l3_cache_and_tlb_info()?.l2cache_size()));
    // A hypervisor may report nothing, or a size that several cores share.
    (family, size.filter(|&kib| kib >= 128).map(|kib| kib.min(2048)))
}
