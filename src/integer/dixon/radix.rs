//! Between integers and their digits in base `p`, for an odd `p < 2³¹`. Both ways divide and
//! conquer. A *balanced* digit is at most `(p − 1)/2` in size.

use dashu_int::ops::UnsignedAbs;

use crate::integer::big::{self, Int};

/// The digits that Horner's rule combines.
const LEAF: usize = 64;

/// The balanced digits of `x`, the lowest first; none for 0.
pub(super) fn balanced_digits(x: &Int, p: u64) -> Vec<i32> {
    let mut plain = match big::limbs(x) {
        [] => Vec::new(),
        &[word] => std::iter::successors(Some(word), |x| Some(x / p).filter(|&x| x != 0))
            .map(|x| x % p)
            .collect(),
        _ => x.unsigned_abs().to_digits(p).into_iter().rev().collect(),
    };
    plain.push(0);
    let (sign, mut carry) = (if big::is_negative(x) { -1 } else { 1 }, 0);
    let balance = |digit: u64| {
        let digit = digit + carry;
        carry = u64::from(digit > p / 2);
        sign * (digit as i64 - (carry * p) as i64) as i32
    };
    let mut digits: Vec<_> = plain.into_iter().map(balance).collect();
    digits.pop_if(|top| *top == 0);
    digits
}

/// The powers of `p` that combine digits.
pub(super) struct Radix {
    p: u64,
    /// `p^(LEAF·2^j)`.
    powers: Vec<Int>,
}

impl Radix {
    /// For up to `count` digits.
    pub(super) fn new(p: u64, count: usize) -> Self {
        let mut powers: Vec<Int> = Vec::new();
        while LEAF << powers.len() < count {
            powers.push(powers.last().map_or_else(|| Int::from(p).pow(LEAF), |last| last * last));
        }
        Self { p, powers }
    }

    /// The number with these digits, which are in `0..p` and come lowest first.
    pub(super) fn value(&self, digits: &[u32]) -> Int {
        if digits.len() > LEAF {
            let level = ((digits.len() - 1) / LEAF).ilog2() as usize;
            let (low, high) = digits.split_at(LEAF << level);
            return self.value(high) * &self.powers[level] + self.value(low);
        }
        let (mut limbs, mut len, base) = ([0u64; LEAF / 2], 0, u128::from(self.p * self.p));
        for pair in digits.chunks(2).rev() {
            let mut carry =
                u64::from(pair[0]) + pair.get(1).map_or(0, |&high| u64::from(high) * self.p);
            for limb in &mut limbs[..len] {
                let wide = u128::from(*limb) * base + u128::from(carry);
                (*limb, carry) = (wide as u64, (wide >> 64) as u64);
            }
            limbs[len] = carry;
            len += usize::from(carry != 0);
        }
        big::from_limbs(false, &limbs[..len])
    }

    /// The number with these balanced digits, modulo `p` to the power of their number.
    pub(super) fn residue(&self, digits: impl Iterator<Item = i32>, spare: &mut Vec<u32>) -> Int {
        let (p, mut borrow) = (self.p as i32, 0);
        spare.clear();
        spare.extend(digits.map(|digit| {
            let digit = digit + borrow;
            borrow = digit >> 31;
            (digit + (p & borrow)) as u32
        }));
        self.value(spare)
    }
}
