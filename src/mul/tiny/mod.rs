//! The planners for tiny moduli: one for packed bits, and one for residues in bytes.

mod binary;
mod bytes;

pub(super) use bytes::choose;

use super::{Algorithm, Options, Report};
use crate::error::Error;
use crate::gemm::{self, Shape};
use crate::matrix::{Cell, Mat};

fn has_bini(options: &Options) -> bool {
    options.forced.iter().any(|level| matches!(level, Algorithm::Bini))
}

/// The refusal of a method that is for extension fields.
fn needs_extension(method: super::Method, p: u128) -> Error {
    let name = format!("{method:?}").to_lowercase();
    Error::Value(format!(
        "{name} cannot apply modulo {p}: it is for extension fields, such as GF(9)"
    ))
}

/// The report of a leaf that is cut into a part for each of `threads` threads.
fn report_parts(shape: Shape, threads: usize, part: &dyn Fn(Shape) -> Report) -> Report {
    let parts = gemm::part_shapes(shape, threads);
    let others = parts[1..].iter().map(|&shape| part(shape).bytes).fold(0, usize::saturating_add);
    match parts.len() {
        1 => part(shape),
        count => {
            part(parts[0]).under(format!("split C into {count} parts, one for each thread"), others)
        }
    }
}

/// The bytes of copies of A, B and C on cells of type `T`.
fn copies<T: Cell>(shape: Shape) -> usize {
    let each = [shape.a(), shape.b(), shape.c()].map(|(rows, cols)| Mat::<T>::bytes(rows, cols));
    each.into_iter().fold(0, usize::saturating_add)
}
