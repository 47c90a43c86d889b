//! Normal forms over Z, by reduction to lifting and to elimination modulo small numbers, so that no
//! entry swells. Nothing is factored, and every result is proven.

mod hermite;
mod lattice;
mod residues;
mod smith;
mod span;
mod unimodular;
mod words;

pub(crate) use hermite::{hermite, hermite_with_transform, integer_solve, left_kernel};
pub(crate) use smith::{invariant_factors, smith};
pub(crate) use unimodular::is_unimodular;
pub(super) use unimodular::{certificate_cycles, has_index};
