//! Exact linear algebra over Z and Q, and modulo large numbers.
//!
//! Every modular algorithm here ends on a proven bound or on a certificate, never because its
//! residues seem to have settled.

pub mod big;
mod crt;
mod matrix;
mod power;
pub mod primes;
mod product;
mod ring;
mod rns;
mod scaled;

pub use big::Int;
pub use crt::Crt;
pub use matrix::{IntMat, Ints, IntsMut, Size};
pub use power::power;
pub use product::{Plan, product};
pub use ring::LargeZp;
pub use scaled::Scaled;
