//! Bilinear formulas for the product in GF(p^k): `ab = Σₜ uₜ(a)·uₜ(b)·wₜ`, with linear forms `uₜ`
//! over F_p and elements `wₜ`. They hold for matrices too, so that a product over the field is
//! `rank` products over F_p (Albrecht, *The M4RIE library*, 2012).
//!
//! Only the forms are constructed. The weights are solved for, which proves the formula.

use super::Quotient;
use super::factor::root;
use crate::field::{Factor, Ring, Word, Zp};
use crate::with_zp;

/// The subfields over which to evaluate have at most this many elements; larger ones gain nothing.
const LARGEST_SUBFIELD: u64 = 16;
/// The highest degree of a place. Over GF(2) the degrees of those up to it add up to 233 ≥ 2·64 − 1.
const HIGHEST_PLACE: usize = 7;

type Vector = Vec<u64>;

/// One product of a formula.
#[derive(Debug)]
pub struct Term {
    /// The coefficients of `u`.
    pub form: Vector,
    /// The coefficients of `w`.
    pub weight: Vector,
}

/// Karatsuba's formula, applied recursively.
pub(super) fn karatsuba(field: &Quotient) -> Vec<Term> {
    fn forms(len: usize) -> Vec<Vector> {
        if len == 1 {
            return vec![vec![1]];
        }
        let half = len.div_ceil(2);
        let low = forms(half).into_iter().map(|u| [u, vec![0; len - half]].concat());
        let high = forms(len - half).into_iter().map(|u| [vec![0; half], u].concat());
        let both = forms(half).into_iter().map(|u| [&u[..], &u[..len - half]].concat());
        low.chain(high).chain(both).collect()
    }
    weigh(field, forms(field.degree()))
}

/// Evaluation and interpolation. An element is a polynomial of length `n` over a subfield, and a
/// product is known from its residues modulo places whose degrees add up to `2n − 1`.
pub(super) fn interpolation(field: &Quotient) -> Vec<Term> {
    weigh(field, evaluations(field, &designs(field.p(), field.degree())))
}

/// The choice of places for one degree.
#[derive(Debug, Clone)]
struct Design {
    rank: usize,
    /// The degree of the subfield.
    subfield: usize,
    /// How many derivatives are taken at the points, and then how many places of degree 1, 2, ….
    counts: Vec<usize>,
}

/// The designs of least rank for the degrees `1..=most`, each a small knapsack problem.
fn designs(p: u64, most: usize) -> Vec<Design> {
    let mut best = vec![Design { rank: 1, subfield: 1, counts: Vec::new() }];
    for k in 2..=most {
        let usable = |&d: &usize| k % d == 0 && (d == 1 || p.pow(d as u32) <= LARGEST_SUBFIELD);
        let over = |d: usize| {
            let (size, needed) = (u128::from(p).pow(d as u32), 2 * (k / d) - 1);
            // Each kind of place as (degree, rank, supply). A first or a second derivative at a
            // point takes two more products.
            let mut kinds = vec![(1, 2 * best[d - 1].rank, 2 * (size + 1))];
            let mut irreducible = vec![0];
            for e in (1..=HIGHEST_PLACE).take_while(|e| d * e < k) {
                let lower: u128 =
                    (1..e).filter(|f| e % f == 0).map(|f| f as u128 * irreducible[f]).sum();
                irreducible.push((size.pow(e as u32) - lower) / e as u128);
                kinds.push((e, best[d * e - 1].rank, irreducible[e] + u128::from(e == 1)));
            }
            // The cheapest choice so far whose degrees add up to at least each total.
            let mut cheapest = vec![None; needed + 1];
            cheapest[0] = Some((0, Vec::new()));
            for (degree, rank, supply) in kinds {
                let with = |total: usize, count: usize| {
                    let (cost, counts): &(usize, Vec<usize>) =
                        cheapest[total.saturating_sub(count * degree)].as_ref()?;
                    Some((cost + count * rank, [&counts[..], &[count]].concat()))
                };
                let most = |total: usize| supply.min(total.div_ceil(degree) as u128) as usize;
                let choose = |total| (0..=most(total)).filter_map(|count| with(total, count)).min();
                cheapest = (0..=needed).map(choose).collect();
            }
            cheapest.pop()?.map(|(rank, counts)| Design { rank, subfield: d, counts })
        };
        let design = (1..k).filter(usable).filter_map(over).min_by_key(|design| design.rank);
        best.push(design.expect("there are places enough"));
    }
    best
}

/// The images of `βⁱxʲ`, by `j` and then `i`, under the map that sends `β` to `beta` and `xʲ` to
/// `image(j)`.
fn images(
    field: &Quotient,
    beta: u64,
    (d, n): (usize, usize),
    image: impl Fn(u64) -> u64,
) -> Vector {
    let multiples =
        |first| std::iter::successors(Some(first), |&a| Some(field.mul(a, beta))).take(d);
    (0..n as u64).map(image).flat_map(multiples).collect()
}

/// The forms of the formula by evaluation.
fn evaluations(field: &Quotient, designs: &[Design]) -> Vec<Vector> {
    let (p, k) = (field.p(), field.degree());
    if k == 1 {
        return vec![vec![1]];
    }
    let Design { subfield: d, ref counts, .. } = designs[k - 1];
    let model =
        |degree| Quotient::first(p, degree, Quotient::is_field).expect("it is a small field");
    let (modulus, n, size) = (model(d).low_coefficients(), k / d, p.pow(d as u32));
    // The values of each form on the basis βⁱxʲ, where β generates the subfield.
    let mut values: Vec<Vector> = Vec::new();
    for (e, &count) in counts.iter().enumerate().skip(1).filter(|(_, count)| **count > 0) {
        let residues = &model(d * e);
        let (beta, forms) = (root(residues, &modulus), evaluations(residues, designs));
        // The Hasse derivative of an order up to 2 at a point, or at infinity.
        let derivative = |point: Option<u64>, order: u64| {
            images(residues, beta, (d, n), |j| match point {
                None => u64::from(j + order + 1 == n as u64),
                Some(_) if j < order => 0,
                Some(point) => {
                    let binomial = [1, j, j * j.saturating_sub(1) / 2][order as usize] % p;
                    residues.mul(residues.pow(point, j - order), binomial)
                }
            })
        };
        let leads_its_orbit =
            |&point: &u64| (1..e as u32).all(|i| residues.pow(point, size.pow(i)) > point);
        let finite = (0..=residues.largest()).filter(leads_its_orbit).map(Some);
        let points: Vec<_> =
            (e == 1).then_some(None).into_iter().chain(finite).take(count).collect();
        let mut maps: Vec<Vector> = points.iter().map(|&point| derivative(point, 0)).collect();
        for extra in 0..if e == 1 { counts[0] } else { 0 } {
            let slope = derivative(points[extra % count], 1 + (extra / count) as u64);
            let sum = slope.iter().zip(&maps[extra % count]).map(|(&x, &y)| residues.add(x, y));
            maps.extend([sum.collect(), slope]);
        }
        let apply = |form: &Vector, image: u64| {
            field.base().reduce(residues.digits(image).zip(form).map(|(c, u)| c * u).sum())
        };
        for map in &maps {
            values.extend(forms.iter().map(|form| map.iter().map(|&a| apply(form, a)).collect()));
        }
    }
    let basis = images(field, root(field, &modulus), (d, n), |j| field.pow(p, j));
    let equation =
        |i: usize| field.digits(basis[i]).chain(values.iter().map(|form| form[i])).collect();
    let solution = solve(field, k, &mut (0..k).map(equation));
    (0..values.len()).map(|t| solution.iter().map(|row| row[t]).collect()).collect()
}

/// The terms with these forms, less those that are not needed.
fn weigh(field: &Quotient, forms: Vec<Vector>) -> Vec<Term> {
    let k = field.degree();
    let powers: Vector = (0..2 * k as u64).map(|i| field.pow(field.x(), i)).collect();
    let equation = |(i, j): (usize, usize)| {
        let products = forms.iter().map(|u| field.base().reduce(u[i] * u[j]));
        products.chain(field.digits(powers[i + j])).collect()
    };
    let pairs = (0..k).flat_map(|i| (0..=i).map(move |j| (i, j)));
    let weights = solve(field, forms.len(), &mut pairs.map(equation));
    let terms = forms.into_iter().zip(weights).map(|(form, weight)| Term { form, weight });
    terms.filter(|term| term.weight.iter().any(|&w| w != 0)).collect()
}

/// For each of the `unknowns`, its value for each right-hand side, with free ones zero. An equation
/// is its coefficients and then its right-hand sides. Panics if there is no solution.
fn solve(
    field: &Quotient,
    unknowns: usize,
    equations: &mut dyn Iterator<Item = Vector>,
) -> Vec<Vector> {
    with_zp!(*field.base(), ring => eliminate(ring, unknowns, equations))
}

fn eliminate<W: Word>(
    ring: &Zp<W>,
    unknowns: usize,
    equations: &mut dyn Iterator<Item = Vector>,
) -> Vec<Vector> {
    let p = ring.p();
    let clear = |row: &mut [W], pivot: &[W], j: usize| {
        let (c, pairs) = (row[j], row[j..].iter_mut().zip(&pivot[j..]));
        if c == ring.one() {
            pairs.for_each(|(x, &y)| *x = x.sub_mod(y, p));
        } else if c != ring.zero() {
            let c = Factor::new(c, ring.modulus());
            pairs.for_each(|(x, &y)| *x = x.sub_mod(y.times(c), p));
        }
    };
    // The reduced echelon form of the equations so far, each row with the column of its pivot.
    let (mut pivots, mut sides): (Vec<(usize, Vec<W>)>, _) = (Vec::new(), 0);
    for equation in equations {
        let mut row: Vec<W> = equation.into_iter().map(W::truncate).collect();
        sides = row.len() - unknowns;
        pivots.iter().for_each(|(j, pivot)| clear(&mut row, pivot, *j));
        let Some(j) = row.iter().position(|x| !ring.is_zero(x)) else { continue };
        let inverse = ring.inv(&row[j]).filter(|_| j < unknowns).expect("the forms make a formula");
        row.iter_mut().for_each(|x| *x = ring.mul(x, &inverse));
        pivots.iter_mut().for_each(|(_, pivot)| clear(pivot, &row, j));
        pivots.push((j, row));
    }
    let mut solution = vec![vec![0; sides]; unknowns];
    for (j, row) in pivots {
        solution[j] = row[unknowns..].iter().map(|x| x.bits()).collect();
    }
    solution
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_fields_get_the_known_ranks() {
        let known =
            [(2, 2, 3), (2, 3, 6), (2, 4, 9), (2, 6, 15), (2, 7, 22), (2, 8, 24), (3, 3, 6)];
        for (p, degree, rank) in known.into_iter().chain([(3, 4, 9), (5, 4, 8), (251, 8, 15)]) {
            let field = Quotient::first(p, degree, Quotient::is_field).unwrap();
            assert_eq!(interpolation(&field).len(), rank, "GF({p}^{degree})");
        }
    }
}
