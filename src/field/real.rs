//! Floating-point numbers as a ring: approximate in general, and exact on integers for as long as
//! every value stays within [`Float::EXACT`].

use std::fmt::{self, Debug, Display};
use std::marker::PhantomData;

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::Ring;
use crate::matrix::Cell;

/// `f32` or `f64`.
pub trait Float: Cell + Debug + num_traits::Float {
    /// Every integer up to this size is held exactly.
    const EXACT: u64;

    /// The nearest value.
    fn narrow(x: f64) -> Self;
    /// The same value.
    fn widen(self) -> f64;
}

impl Float for f32 {
    const EXACT: u64 = 1 << 24;

    #[inline(always)]
    fn narrow(x: f64) -> Self {
        x as f32
    }

    #[inline(always)]
    fn widen(self) -> f64 {
        self.into()
    }
}

impl Float for f64 {
    const EXACT: u64 = 1 << 53;

    #[inline(always)]
    fn narrow(x: f64) -> Self {
        x
    }

    #[inline(always)]
    fn widen(self) -> f64 {
        self
    }
}

/// The numbers of type `F`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Real<F>(PhantomData<F>);

impl<F> Display for Real<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "float{}", 8 * size_of::<F>())
    }
}

impl<F: Float> Ring for Real<F> {
    type Elem = F;
    type Cell = F;

    fn zero(&self) -> F {
        F::zero()
    }

    fn one(&self) -> F {
        F::one()
    }

    fn integer(&self, n: &BigInt) -> F {
        F::narrow(n.to_f64().unwrap_or(f64::NAN))
    }

    #[inline(always)]
    fn add(&self, a: &F, b: &F) -> F {
        *a + *b
    }

    #[inline(always)]
    fn sub(&self, a: &F, b: &F) -> F {
        *a - *b
    }

    #[inline(always)]
    fn mul(&self, a: &F, b: &F) -> F {
        *a * *b
    }

    fn inv(&self, a: &F) -> Option<F> {
        a.is_normal().then(|| a.recip())
    }

    fn is_field(&self) -> bool {
        true
    }

    #[inline(always)]
    fn get(&self, row: &[F], j: usize) -> F {
        row[j]
    }

    #[inline(always)]
    fn set(&self, row: &mut [F], j: usize, value: F) {
        row[j] = value;
    }
}
