//! The product for Rust programs, on `ndarray` views of any integer type and any strides.

use ndarray::{Array2, ArrayView2};
use num_bigint::BigUint;

use super::{Call, Input, Output, power};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::field::Modulus;
use crate::kernel::Encoded;
use crate::matrix::{Cell, Integer, MatMut};
use crate::with_zp;

/// A new array, with the entries that `fill` writes.
pub fn new_array(
    (rows, cols): (usize, usize),
    fill: impl FnOnce(MatMut<'_, u64>) -> Result<()>,
) -> Result<Array2<u64>> {
    let mut words = u64::zeroed(rows.saturating_mul(cols))?;
    fill(MatMut::from_slice(&mut words, rows, cols, cols))?;
    Array2::from_shape_vec((rows, cols), words).map_err(|error| Error::Memory(error.to_string()))
}

/// `ab` modulo `p`, with entries in `0..p`.
pub fn fgemm<S: Integer, T: Integer>(
    ctx: &Context,
    a: ArrayView2<'_, S>,
    b: ArrayView2<'_, T>,
    p: &Modulus,
) -> Result<Array2<u64>> {
    with_zp!(*p, ring => {
        let call = Call::new(ring, [Input::Integers(a.into()), Input::Integers(b.into())]);
        new_array(call.shape()?.c(), |words| call.run(ctx, Output::Integers(words)))
    })
}

/// `a` to the power `exponent` modulo `p`, with entries in `0..p`.
pub fn matrix_power<T: Integer>(
    ctx: &Context,
    a: ArrayView2<'_, T>,
    exponent: &BigUint,
    p: &Modulus,
) -> Result<Array2<u64>> {
    with_zp!(*p, ring => {
        let result = power(ctx, ring, ring.load(ctx, a.into())?.view(), exponent)?;
        new_array(a.dim(), |words| ring.export(ctx, words, result.view()))
    })
}
