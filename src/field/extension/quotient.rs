//! Arithmetic in F_p[x]/(f) for a monic `f` of degree `k`, with `p^k ≤ 2⁶⁴`. The element
//! `Σ cᵢxⁱ` is the integer `Σ cᵢpⁱ`, its *code*. Nothing here needs `f` to be irreducible.

use super::factor::prime_factors;
use crate::error::{Error, Result};
use crate::field::Modulus;

/// The largest degree in odd characteristic: `3⁴⁰ < 2⁶⁴ < 3⁴¹`.
pub const MOST_ODD_DIGITS: usize = 40;

/// The ring F_p[x]/(f).
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Quotient {
    base: Modulus,
    /// `⌊2⁶⁴ / p⌋`.
    reciprocal: u64,
    /// `p^k − 1`.
    largest: u64,
    /// The digits of `x^k`.
    overflow: Vec<u32>,
    /// Their code.
    overflow_code: u64,
}

impl Quotient {
    /// The ring for `f = x^k + Σ low[i]·xⁱ`, where `p` is a prime below 2³².
    pub fn new(p: u64, low: &[u64]) -> Result<Self> {
        let order = u128::from(p).checked_pow(low.len() as u32).filter(|&q| q <= 1 << 64);
        let (Some(order), true) = (order, p >> 32 == 0 && machine_prime::is_prime(p)) else {
            let why =
                format!("{p}^{} is not a power, up to 2^64, of a prime below 2^32", low.len());
            return Err(Error::Value(why));
        };
        if low.is_empty() || low.iter().any(|&c| c >= p) {
            return Err(Error::Value(format!(
                "a modulus needs coefficients below {p}, and a degree"
            )));
        }
        let mut ring = Self {
            base: Modulus::new(p.into())?,
            reciprocal: ((1 << 64) / u128::from(p)) as u64,
            largest: (order - 1) as u64,
            overflow: vec![0; low.len()],
            overflow_code: 0,
        };
        ring.set_modulus(low);
        Ok(ring)
    }

    /// Replaces `f` by another of the same degree.
    pub(super) fn set_modulus(&mut self, low: &[u64]) {
        self.overflow.iter_mut().zip(low).for_each(|(d, &c)| *d = self.base.neg(c) as u32);
        self.overflow_code = self.join(self.overflow.iter().map(|&d| d.into()));
    }

    /// The first ring that `wanted` accepts, in the order of the codes of `f` from `x^k + x + 1`.
    pub fn first(p: u64, degree: usize, wanted: impl Fn(&Self) -> bool) -> Result<Self> {
        let mut ring = Self::new(p, &vec![0; degree])?;
        for code in (if degree == 1 { 0 } else { p + 1 })..=ring.largest {
            ring.set_modulus(&ring.digits(code).collect::<Vec<_>>());
            if wanted(&ring) {
                return Ok(ring);
            }
        }
        Err(Error::Value(format!("no such polynomial of degree {degree} over GF({p})")))
    }

    /// Arithmetic modulo `p`.
    #[inline(always)]
    pub fn base(&self) -> &Modulus {
        &self.base
    }

    /// The characteristic.
    #[inline(always)]
    pub fn p(&self) -> u64 {
        self.base.wrapped()
    }

    /// `k`.
    #[inline(always)]
    pub fn degree(&self) -> usize {
        self.overflow.len()
    }

    /// `p^k − 1`.
    #[inline(always)]
    pub fn largest(&self) -> u64 {
        self.largest
    }

    /// The coefficients of `f` below the leading one.
    pub fn low_coefficients(&self) -> Vec<u64> {
        self.overflow.iter().map(|&d| self.base.neg(d.into())).collect()
    }

    /// The code of `x^k`.
    #[inline(always)]
    pub fn overflow_code(&self) -> u64 {
        self.overflow_code
    }

    /// The code of `x`.
    pub fn x(&self) -> u64 {
        if self.degree() == 1 { self.overflow_code } else { self.p() }
    }

    /// `(code / p, code % p)`.
    #[inline(always)]
    pub fn div_rem(&self, code: u64) -> (u64, u64) {
        // The quotient is short by at most one.
        let quotient = ((u128::from(code) * u128::from(self.reciprocal)) >> 64) as u64;
        let rest = code - quotient * self.p();
        (quotient + u64::from(rest >= self.p()), rest.min(rest.wrapping_sub(self.p())))
    }

    /// The `k` coefficients of an element, constant term first.
    #[inline(always)]
    pub fn digits(&self, mut code: u64) -> impl Iterator<Item = u64> {
        (0..self.degree()).map(move |_| {
            let digit;
            (code, digit) = self.div_rem(code);
            digit
        })
    }

    /// The element with these coefficients.
    #[inline(always)]
    pub fn join(&self, digits: impl DoubleEndedIterator<Item = u64>) -> u64 {
        digits.rev().fold(0, |code, digit| code * self.p() + digit)
    }

    /// `a − b`.
    #[inline]
    pub fn sub(&self, a: u64, b: u64) -> u64 {
        if self.p() == 2 {
            return a ^ b;
        }
        // Subtract the codes, and give back each borrow.
        let (mut code, mut place) = (a.wrapping_sub(b), 1);
        for (x, y) in self.digits(a).zip(self.digits(b)) {
            place *= self.p();
            code = code.wrapping_add(std::hint::select_unpredictable(x < y, place, 0));
        }
        code
    }

    /// `a + b`.
    #[inline]
    pub fn add(&self, a: u64, b: u64) -> u64 {
        if self.p() == 2 {
            return a ^ b;
        }
        // Add the codes, and take away each carry.
        let (mut code, mut place) = (a.wrapping_add(b), 1);
        for (x, y) in self.digits(a).zip(self.digits(b)) {
            place *= self.p();
            code = code.wrapping_sub(std::hint::select_unpredictable(x + y >= self.p(), place, 0));
        }
        code
    }

    /// `a · x`, in characteristic 2.
    #[inline(always)]
    pub fn double(&self, a: u64) -> u64 {
        let carry = (a >> (self.degree() - 1)).wrapping_neg();
        (a << 1 & self.largest) ^ (carry & self.overflow_code)
    }

    /// `a · b`.
    pub fn mul(&self, a: u64, b: u64) -> u64 {
        match self.degree() {
            _ if self.p() == 2 => (0..64 - b.leading_zeros())
                .rev()
                .fold(0, |sum, i| self.double(sum) ^ (a & (b >> i & 1).wrapping_neg())),
            2 => self.mul_quadratic(a, b),
            ..=6 => self.mul_odd::<12>(a, b),
            _ => self.mul_odd::<{ 2 * MOST_ODD_DIGITS }>(a, b),
        }
    }

    fn mul_quadratic(&self, a: u64, b: u64) -> u64 {
        // Each sum is below p² + 2p ≤ 2⁶⁴ − 1, since p < 2³².
        let ((a1, a0), (b1, b0), base) = (self.div_rem(a), self.div_rem(b), &self.base);
        let [low, middle, high] = [a0 * b0, base.reduce(a0 * b1) + a1 * b0, a1 * b1];
        let high = base.reduce(high);
        let digit =
            |sum, i: usize| base.reduce(base.reduce(sum) + high * u64::from(self.overflow[i]));
        digit(middle, 1) * self.p() + digit(low, 0)
    }

    fn mul_odd<const ROOM: usize>(&self, a: u64, b: u64) -> u64 {
        let k = self.degree();
        debug_assert!((2 * k as u128 - 1) * u128::from(self.p() - 1).pow(2) < 1 << 64);
        let (mut right, mut sums) = ([0u32; ROOM], [0u64; ROOM]);
        right.iter_mut().zip(self.digits(b)).for_each(|(d, digit)| *d = digit as u32);
        let add = |sums: &mut [u64], c: u64, terms: &[u32]| {
            sums.iter_mut().zip(terms).for_each(|(s, &t)| *s += u64::from(c as u32) * u64::from(t));
        };
        for (i, digit) in self.digits(a).enumerate() {
            add(&mut sums[i..], digit, &right[..k]);
        }
        for i in (0..k - 1).rev() {
            let top = self.base.reduce(sums[i + k]);
            add(&mut sums[i..], top, &self.overflow);
        }
        self.join(sums[..k].iter().map(|&sum| self.base.reduce(sum)))
    }

    /// `a` to the power `exponent`.
    pub fn pow(&self, a: u64, exponent: u64) -> u64 {
        let Some(top) = exponent.checked_ilog2() else { return 1 };
        (0..top).rev().fold(a, |power, bit| {
            let square = self.mul(power, power);
            if exponent >> bit & 1 == 1 { self.mul(square, a) } else { square }
        })
    }

    /// The value at `a` of the monic polynomial over F_p with these lower coefficients.
    pub fn evaluate(&self, low: &[u64], a: u64) -> u64 {
        low.iter().rev().fold(1, |value, &c| self.add(self.mul(a, value), c))
    }

    /// Whether `f` is irreducible, by Rabin's test. Once `x^q = x` the ring is a product of
    /// subfields of GF(q), and its units are the elements with `u^(q−1) = 1`.
    pub fn is_field(&self) -> bool {
        let (x, k) = (self.x(), self.degree() as u64);
        let moves = |prime: u64| {
            let difference = self.sub(self.pow(x, self.p().pow((k / prime) as u32)), x);
            self.pow(difference, self.largest) == 1
        };
        self.mul(self.pow(x, self.largest), x) == x && prime_factors(k).into_iter().all(moves)
    }

    /// Whether `a` has order `q − 1`, whose prime factors are given. Then the ring is a field.
    pub fn is_generator(&self, a: u64, primes: &[u64]) -> bool {
        self.pow(a, self.largest) == 1
            && primes.iter().all(|prime| self.pow(a, self.largest / prime) != 1)
    }

    /// The generator of the multiplicative group that has the least code. The ring must be a field.
    pub fn generator(&self) -> u64 {
        let (primes, least) =
            (prime_factors(self.largest), if self.degree() > 1 { self.p() } else { 1 });
        (least..=self.largest)
            .find(|&a| self.is_generator(a, &primes))
            .expect("the group is cyclic")
    }
}
