//! The innermost loops: microkernels, operations on blocks, and conversion at the edges.

mod blocks;
mod combine;
mod convert;
mod dot;
mod micro;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use blocks::{Blocks, Sign, Sum, Update};
pub use combine::{combine, combine_cycles};
pub use convert::Encoded;
pub use dot::{dot, dot_cycles};
pub use micro::{Fold, Lanes, MR, Micro, SUM_LIMIT};
