//! Factoring: words by Pollard's rho, and polynomials that split by Cantor and Zassenhaus's method.

use num_integer::Integer;

use super::Quotient;

/// The distinct primes that divide `n ≥ 1`, in increasing order.
pub fn prime_factors(mut n: u64) -> Vec<u64> {
    let mut primes = Vec::new();
    while n > 1 {
        let mut prime = n;
        while !machine_prime::is_prime(prime) {
            prime = proper_divisor(prime);
        }
        while n.is_multiple_of(prime) {
            n /= prime;
        }
        primes.push(prime);
    }
    primes.sort_unstable();
    primes
}

fn proper_divisor(n: u64) -> u64 {
    let small = (2..256).find(|&d| n.is_multiple_of(d));
    let rho = |c: u64| {
        let step = |x: u64| ((u128::from(x).pow(2) + u128::from(c)) % u128::from(n)) as u64;
        let (mut slow, mut fast) = (2, 2);
        loop {
            (slow, fast) = (step(slow), step(step(fast)));
            match slow.abs_diff(fast).gcd(&n) {
                1 => {}
                divisor => return (divisor < n).then_some(divisor),
            }
        }
    };
    small.or_else(|| (1..).find_map(rho)).expect("a composite has a divisor")
}

/// A polynomial over a field, constant term first, with no leading zero.
type Polynomial = Vec<u64>;

fn trimmed(mut a: Polynomial) -> Polynomial {
    while a.pop_if(|top| *top == 0).is_some() {}
    a
}

/// `a mod f`, for a monic `f`.
fn remainder(field: &Quotient, mut a: Polynomial, f: &[u64]) -> Polynomial {
    while a.len() >= f.len() {
        let (start, top) = (a.len() - f.len(), a.pop().unwrap_or(0));
        a[start..].iter_mut().zip(f).for_each(|(x, &c)| *x = field.sub(*x, field.mul(top, c)));
    }
    trimmed(a)
}

fn product(field: &Quotient, a: &[u64], b: &[u64], f: &[u64]) -> Polynomial {
    let mut c = vec![0; a.len() + b.len()];
    for (i, &x) in a.iter().enumerate() {
        c[i..].iter_mut().zip(b).for_each(|(sum, &y)| *sum = field.add(*sum, field.mul(x, y)));
    }
    remainder(field, trimmed(c), f)
}

/// The monic greatest common divisor, for a monic `a`.
fn gcd(field: &Quotient, mut a: Polynomial, mut b: Polynomial) -> Polynomial {
    while let Some(&top) = b.last() {
        let inverse = field.pow(top, field.largest() - 1);
        b.iter_mut().for_each(|c| *c = field.mul(*c, inverse));
        let rest = remainder(field, a, &b);
        (a, b) = (b, rest);
    }
    a
}

/// A root in `field` of the monic irreducible polynomial over F_p with these lower coefficients.
/// Its degree must be a proper divisor of the field's, or the field's must be small.
pub fn root(field: &Quotient, low: &[u64]) -> u64 {
    let units = field.p().pow(low.len() as u32) - 1;
    let (mut f, mut seed) = ([low, &[1]].concat(), 0u64);
    while f.len() > 2 {
        seed = seed.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let shift = field.pow(seed % field.largest() + 1, field.largest() / units);
        // A polynomial that vanishes on half of the subfield in which the roots lie.
        let mut half = vec![0; f.len()];
        if field.p() == 2 {
            let mut power = vec![0, shift];
            for _ in low {
                half.iter_mut().zip(&power).for_each(|(sum, term)| *sum ^= term);
                power = product(field, &power, &power, &f);
            }
        } else {
            let mut power = vec![1];
            for bit in (1..=units.ilog2()).rev() {
                power = product(field, &power, &power, &f);
                if units >> bit & 1 == 1 {
                    power = product(field, &power, &[shift, 1], &f);
                }
            }
            half[..power.len()].copy_from_slice(&power);
            half[0] = field.sub(half[0], 1);
        }
        let factor = gcd(field, f.clone(), trimmed(half));
        if factor.len() > 1 {
            f = factor;
        }
    }
    field.sub(0, f[0])
}
