//! What every algorithm needs of its scalars. Elements are always in canonical form, so `==`
//! is equality in the ring.

use std::fmt::{Debug, Display};

use num_bigint::BigInt;

use crate::matrix::Cell;

/// A commutative ring, and how a row of its elements is stored. It displays as its name, such
/// as `Z/37Z`, for error messages.
pub trait Ring: Send + Sync + Sized + Display + 'static {
    /// One element.
    type Elem: Clone + PartialEq + Debug + Send + Sync;
    /// The unit of storage, whose `Default` holds zeros.
    type Cell: Cell;

    /// 0.
    fn zero(&self) -> Self::Elem;
    /// 1.
    fn one(&self) -> Self::Elem;
    /// `n · 1`.
    fn integer(&self, n: &BigInt) -> Self::Elem;
    /// `a + b`.
    fn add(&self, a: &Self::Elem, b: &Self::Elem) -> Self::Elem;
    /// `a − b`.
    fn sub(&self, a: &Self::Elem, b: &Self::Elem) -> Self::Elem;
    /// `a · b`.
    fn mul(&self, a: &Self::Elem, b: &Self::Elem) -> Self::Elem;
    /// `1 / a`, where `a` is a unit.
    fn inv(&self, a: &Self::Elem) -> Option<Self::Elem>;
    /// Whether every element but zero is a unit. This may cost a primality test.
    fn is_field(&self) -> bool;
    /// Entry `j` of a row.
    fn get(&self, row: &[Self::Cell], j: usize) -> Self::Elem;
    /// Writes entry `j` of a row.
    fn set(&self, row: &mut [Self::Cell], j: usize, value: Self::Elem);

    /// `−a`.
    #[inline]
    fn neg(&self, a: &Self::Elem) -> Self::Elem {
        self.sub(&self.zero(), a)
    }

    /// Whether `a` is 0.
    #[inline]
    fn is_zero(&self, a: &Self::Elem) -> bool {
        *a == self.zero()
    }
}
