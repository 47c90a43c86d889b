//! Long integers. They are `dashu-int`'s, which keeps 128 bits without allocating and has fast
//! multiplication and Lehmer's gcd; `num-bigint` is met only at the edge of the crate.

use dashu_int::fast_div::ConstDivisor;
use dashu_int::ops::{BitTest, ExtendedGcd, Gcd, UnsignedAbs};
use dashu_int::{IBig, Sign, UBig};
use num_bigint::BigInt;

use crate::error::{Error, Result};
use crate::field::Modulus;
use crate::matrix::Cell;

/// An integer of any size.
pub type Int = IBig;

impl Cell for Int {}

/// The 64-bit digits of `|x|`, the lowest first.
#[inline]
pub fn limbs(x: &Int) -> &[u64] {
    x.as_sign_words().1
}

/// The number with these digits and this sign.
#[inline]
pub fn from_limbs(negative: bool, limbs: &[u64]) -> Int {
    Int::from_sign_words(if negative { Sign::Negative } else { Sign::Positive }, limbs)
}

/// Whether `x < 0`.
#[inline]
pub fn is_negative(x: &Int) -> bool {
    x.sign() == Sign::Negative
}

/// `digits ← −digits`, in two's complement.
fn negate(digits: &mut [u64]) {
    let mut carry = true;
    for digit in digits {
        (*digit, carry) = (!*digit).overflowing_add(carry.into());
    }
}

/// The number that `digits` hold in two's complement. They are left holding its size.
pub fn from_twos_complement(digits: &mut [u64]) -> Int {
    let negative = digits.last().is_some_and(|top| top >> 63 == 1);
    if negative {
        negate(digits);
    }
    from_limbs(negative, digits)
}

/// `x` modulo 2⁶⁴, which is `x` itself if that fits.
#[inline]
pub fn low_word(x: &Int) -> i64 {
    let low = limbs(x).first().map_or(0, |&low| low as i64);
    if is_negative(x) { low.wrapping_neg() } else { low }
}

/// The number of bits of `|x|`.
#[inline]
pub fn bits(x: &Int) -> usize {
    let digits = limbs(x);
    digits.last().map_or(0, |top| 64 * digits.len() - top.leading_zeros() as usize)
}

/// The 64 bits of `digits` from bit `start` on.
#[inline]
pub fn window(digits: &[u64], start: usize) -> u64 {
    let limb = |i: usize| u128::from(digits.get(start / 64 + i).copied().unwrap_or(0));
    ((limb(0) | limb(1) << 64) >> (start % 64)) as u64
}

/// `log₂|x|` with a relative error below 2⁻⁵⁰, for `x` of any size; −∞ for 0.
pub fn log2(x: &Int) -> f64 {
    let shift = bits(x).saturating_sub(64);
    (window(limbs(x), shift) as f64).log2() + shift as f64
}

/// `|x|`.
pub fn abs(x: &Int) -> Int {
    from_limbs(false, limbs(x))
}

/// The greatest common divisor, which is 0 for two zeros.
pub fn gcd(a: &Int, b: &Int) -> Int {
    if a.is_zero() { abs(b) } else { a.gcd(b).into() }
}

/// `g = gcd(a, m)` and an `s` with `s·a ≡ g (mod m)`, for `m > 0`.
pub fn gcd_cofactor(a: &Int, m: &Int) -> (Int, Int) {
    let (g, s, _) = a.gcd_ext(m);
    (g.into(), s)
}

/// `x mod p`, in `0..p`.
pub fn residue(x: &Int, p: &Modulus) -> u64 {
    let r = limbs(x).iter().rev().fold(0, |high, &low| p.reduce_pair(high, low));
    if is_negative(x) { p.neg(r) } else { r }
}

/// From `num-bigint`.
pub fn import(x: &BigInt) -> Int {
    from_limbs(x.sign() == num_bigint::Sign::Minus, &x.magnitude().to_u64_digits())
}

/// To `num-bigint`.
pub fn export(x: &Int) -> BigInt {
    BigInt::from_signed_bytes_le(&x.to_le_bytes())
}

/// A positive modulus of any size, prepared for many reductions.
#[derive(Debug)]
pub struct Divisor {
    value: Int,
    prepared: ConstDivisor,
}

impl Divisor {
    /// Panics unless `value > 0`.
    pub fn new(value: Int) -> Self {
        assert!(value > Int::ZERO);
        Self { prepared: ConstDivisor::new_with_reciprocal((&value).unsigned_abs()), value }
    }

    /// The modulus.
    pub fn get(&self) -> &Int {
        &self.value
    }

    /// `x` modulo it, in `0..m`.
    pub fn reduce(&self, x: Int) -> Int {
        let r = if bits(&x) < bits(&self.value) { x } else { x % &self.prepared };
        if is_negative(&r) { r + &self.value } else { r }
    }

    /// `x` modulo it, in `(−m/2, m/2]`.
    pub fn balance(&self, x: Int) -> Int {
        let r = self.reduce(x);
        if bits(&r) + 1 < bits(&self.value) || &r << 1 <= self.value { r } else { r - &self.value }
    }
}

/// The Jacobi symbol `(a / n)`, for an odd `n`.
fn jacobi(mut a: u64, mut n: u64) -> i32 {
    let mut symbol = 1;
    while a != 0 {
        let twos = a.trailing_zeros();
        a >>= twos;
        if (twos % 2 == 1 && matches!(n % 8, 3 | 5)) != (a % 4 == 3 && n % 4 == 3) {
            symbol = -symbol;
        }
        (a, n) = (n % a, a);
    }
    if n == 1 { symbol } else { 0 }
}

/// The test of Baillie, Pomerance, Selfridge and Wagstaff (1980), for `n > 2⁶⁴`. Every prime
/// passes, and no composite number is known that does.
pub fn is_probable_prime(n: &Int) -> bool {
    use dashu_int::ops::SquareRootRem;
    let n: UBig = n.unsigned_abs();
    if !n.bit(0) || n.sqrt_rem().1.is_zero() {
        return false;
    }
    let ring = dashu_int::monty::MontgomeryRepr::new(n.clone());
    let odd_part = |x: UBig| {
        let twos = x.trailing_zeros().unwrap_or(0);
        (x >> twos, twos)
    };
    let (one, (odd, twos)) = (ring.reduce(1u8), odd_part(&n - 1u8));
    let first = ring.reduce(2u8).pow(&odd);
    let mut squares = std::iter::successors(Some(first.clone()), |x| Some(x.sqr())).take(twos);
    if first != one && !squares.any(|x| (x + &one).is_zero()) {
        return false;
    }
    // The first D of 5, −7, 9, … with (D / n) = −1; as D ≡ 1 mod 4, that is (n / |D|).
    let symbols = (5u64..).step_by(2).map(|size| (size, jacobi(&n % size, size)));
    let Some((size, -1)) = symbols.into_iter().find(|found| found.1 != 1) else { return false };
    let discriminant = if size % 4 == 1 { size as i32 } else { -(size as i32) };
    let (odd, twos) = odd_part(&n + 1u8);
    let (u, v, q) = ring.lucas_uv(1, (1 - discriminant) / 4, &odd);
    let doubled =
        std::iter::successors(Some((v, q)), |(v, q)| Some((v.sqr() - q.clone().dbl(), q.sqr())));
    u.is_zero() || doubled.take(twos).any(|(v, _)| v.is_zero())
}

/// About the bytes that `count` integers of `bits` bits take.
pub fn footprint(count: f64, bits: f64) -> f64 {
    count * (size_of::<Int>() as f64 + if bits > 128.0 { 32.0 + bits / 7.0 } else { 0.0 })
}

/// Fails unless `bytes` more can be had. Long integers cannot fail to allocate, so whatever makes
/// many of them asks here first.
pub fn ensure_room(bytes: f64, what: &str) -> Result<()> {
    if bytes < 1e7 {
        return Ok(());
    }
    let mut probe = Vec::<u8>::new();
    if bytes <= physical_memory() && probe.try_reserve_exact(bytes as usize).is_ok() {
        std::hint::black_box(&probe);
        return Ok(());
    }
    let size = if bytes < 1e30 { format!("about {bytes:.1e}") } else { "over 1e30".into() };
    Err(Error::Memory(format!("{what} cannot fit in memory: it needs {size} bytes")))
}

#[cfg(target_os = "linux")]
fn physical_memory() -> f64 {
    // SAFETY: `sysconf` only reads a setting.
    let found = [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|x| unsafe { libc::sysconf(x) });
    if found[0] > 0 && found[1] > 0 { found[0] as f64 * found[1] as f64 } else { f64::MAX }
}

/// Elsewhere the system may promise any amount, so only what no machine has is refused.
#[cfg(not(target_os = "linux"))]
fn physical_memory() -> f64 {
    (1u64 << 42) as f64
}
