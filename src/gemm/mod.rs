//! Classical products modulo a word-size `p`: the leaves of the cascade. Each comes with an
//! estimate of its cycles and a count of its bytes, from which the planner chooses.

pub mod direct;
pub mod float;
pub mod fused;
mod pack;
pub mod packed;
mod recipe;
pub mod residues;
mod shape;
mod split;

pub use recipe::{Limbs, Recipe};
pub use shape::Shape;
pub use split::{part_shapes, split};
