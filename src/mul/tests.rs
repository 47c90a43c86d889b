//! Every rung of the ladder on every back end, against sums in 128 bits. These run with overflow
//! checks, and are short enough for an emulator.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::plan::Plan;
use super::{Algorithm, Domain, Options};
use crate::cascade::{self, Level, Mode, Operand};
use crate::context::{Context, Overrides};
use crate::error::Error;
use crate::field::{Modulus, Real, Word, Zp};
use crate::gemm::{Limbs, Recipe, Shape, float, fused, packed};
use crate::isa::Cpu;
use crate::kernel::{Blocks, Update};
use crate::matrix::{Mat, MatRef};
use crate::with_zp;

const UPDATES: [Update; 3] = [Update::Set, Update::Add, Update::Sub];

fn random<W: Word>(ring: &Zp<W>, (rows, cols): (usize, usize), seed: u64) -> Mat<W> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let entry = |_, _| W::truncate(rng.random_range(0..=ring.modulus().largest()));
    Mat::from_fn(rows, cols, entry).unwrap()
}

fn entries<W: Word>(matrix: MatRef<'_, W>) -> Vec<u128> {
    (0..matrix.rows()).flat_map(|i| matrix.row(i)).map(|x| x.bits().into()).collect()
}

fn expected<W: Word>(p: u128, [c, a, b]: [&Mat<W>; 3], update: Update) -> Vec<u128> {
    let wide = |x: W| u128::from(x.bits());
    let entry = |i: usize, j: usize| {
        let terms = (0..a.cols()).map(|l| wide(a.row(i)[l]) * wide(b.row(l)[j]) % p);
        let (sum, old) = (terms.sum::<u128>() % p, wide(c.row(i)[j]));
        match update {
            Update::Set => sum,
            Update::Add => (old + sum) % p,
            Update::Sub => (old + p - sum) % p,
        }
    };
    (0..c.rows()).flat_map(|i| (0..c.cols()).map(move |j| entry(i, j))).collect()
}

fn overriding(cpu: Cpu, values: &[(&str, usize)]) -> Context {
    let values = values.iter().map(|(name, value)| ((*name).to_owned(), *value));
    Context::on(cpu).with_overrides(Arc::new(Overrides::new(values)))
}

fn check_rung<W: Word>(ring: &Zp<W>, cost: &str, step: &str, shape: Shape) {
    let [c, a, b] = [shape.c(), shape.a(), shape.b()].map(|dims| random(ring, dims, dims.0 as u64));
    for update in UPDATES {
        let want = expected(ring.modulus().get(), [&c, &a, &b], update);
        for cpu in Cpu::back_ends() {
            let ctx = overriding(cpu, &[(cost, 0)]);
            let plan = Plan::new(&ctx, ring.modulus(), shape, &Options::CLASSICAL).unwrap();
            let tree = plan.report::<W>(&ctx, Mode::plain(update)).unwrap().to_string();
            let packs = ["bytes", "words", "products"].iter().any(|word| step.ends_with(word));
            assert!(tree.contains(step) || (packs && cpu.avx2().is_none()), "{ring}: {tree}");
            let mut got = ring.owned(c.view()).unwrap();
            let factors = [a.view().into(), b.view().into()];
            plan.run(&ctx, ring, got.view_mut(), factors, update).unwrap();
            assert_eq!(entries(got.view()), want, "{ring} {update:?} {cpu:?}\n{tree}");
        }
    }
}

#[test]
fn each_rung_is_exact_on_each_back_end() {
    let rungs: [(&str, &str, &[u128]); 8] = [
        ("cost_bytes", "by bytes", &[2, 37, 113, 128]),
        ("cost_words", "16-bit words", &[3, 251, 4093, 32_749, 1 << 16]),
        ("cost_limbs", "in 2 products", &[251, 65_521, 1 << 16]),
        ("cost_karatsuba", "in 3 products", &[3, 131_071, 1 << 25]),
        ("cost_f32", "f32", &[37, 8191]),
        ("cost_f64", "f64", &[65_537, 189_812_531]),
        ("cost_direct", "direct", &[256, 65_521, 1 << 32, (1 << 52) - 47, 1 << 52, 1 << 64]),
        ("cost_residues", "remainders", &[65_537, 1 << 32, (1 << 61) - 1, (1 << 64) - 59, 1 << 64]),
    ];
    for (cost, step, moduli) in rungs {
        for &p in moduli {
            let shape = Shape { m: 7, k: 37, n: 67 };
            with_zp!(Modulus::new(p).unwrap(), ring => check_rung(ring, cost, step, shape));
        }
    }
}

/// Row `i` of A and column `i` of B are constant, at the residues whose digits are largest.
fn check_extremes<W: Word>(ring: &Zp<W>, cpu: Cpu, limbs: Limbs) -> bool {
    let Some(recipe) = Recipe::new(cpu, ring.modulus(), limbs) else { return false };
    let (p, half) = (ring.modulus().wrapped(), ring.modulus().half());
    let shift = if limbs == Limbs::Two { 8 } else { (64 - (p - 1).leading_zeros()).div_ceil(2) };
    let (top, low) = (half >> shift << shift, 1 << shift >> 1);
    let corners = [top + low - 1, top + 4 * p - low - 1, 4 * p - top - low, 4 * p - top + low];
    let values = [[p - 1, half, half + 1, p - half - 1], corners].concat();
    let (n, k) = (values.len(), recipe.depth() + 5);
    let a = Mat::from_fn(n, k, |i, _| W::truncate(values[i] % p)).unwrap();
    let b = Mat::from_fn(k, n, |_, j| W::truncate(values[j] % p)).unwrap();
    let mut c = Mat::zeros(n, n).unwrap();
    packed::multiply(&Context::on(cpu), &recipe, c.view_mut(), a.view(), b.view(), Update::Set)
        .unwrap();
    let entry = |x: u64, y: u64| u128::from(x) * u128::from(y) * k as u128 % u128::from(p);
    let want: Vec<_> =
        values.iter().flat_map(|&x| values.iter().map(move |&y| entry(x, y))).collect();
    assert_eq!(entries(c.view()), want, "{ring} {recipe}");
    true
}

#[test]
fn the_largest_digits_overflow_no_sum() {
    let rungs: [(Limbs, &[u128]); 4] = [
        (Limbs::Bytes, &[2, 3, 37, 86, 101, 127, 128, 129, 251, 255, 256]),
        (Limbs::Words, &[257, 2039, 4093, 8191, 21_845, 32_749, 32_768, 43_691, 65_023, 1 << 16]),
        (Limbs::Two, &[257, 43_691, 65_521, 65_535, 1 << 16]),
        (Limbs::Karatsuba, &[65_537, 131_071, 1 << 20, (1 << 22) - 3, 1 << 24, (1 << 25) - 39]),
    ];
    for cpu in Cpu::back_ends() {
        for (limbs, moduli) in rungs {
            let run =
                |&p| with_zp!(Modulus::new(p).unwrap(), ring => check_extremes(ring, cpu, limbs));
            let exact = moduli.iter().map(run).filter(|&ran| ran).count();
            assert_eq!(exact >= 5, cpu.avx2().is_some(), "{limbs:?} {cpu:?}");
        }
    }
}

#[test]
fn the_fused_level_pads_odd_dimensions() {
    for (cpu, p) in
        Cpu::back_ends().into_iter().flat_map(|cpu| [37, 251, 1 << 17].map(|p| (cpu, p)))
    {
        let ring = &Zp::<u32>::new(Modulus::new(p).unwrap());
        let all = [Limbs::Bytes, Limbs::Words, Limbs::Karatsuba];
        let Some(recipe) =
            all.into_iter().find_map(|limbs| Recipe::new(cpu, ring.modulus(), limbs))
        else {
            continue;
        };
        for (m, k, n) in [(1, 1, 1), (14, 10, 34), (15, 9, 33), (3, 2 * recipe.depth() + 3, 2)] {
            let [c, a, b] = [(m, n), (m, k), (k, n)].map(|dims| random(ring, dims, dims.1 as u64));
            for update in UPDATES {
                let (ctx, mut got) = (Context::on(cpu), ring.owned(c.view()).unwrap());
                fused::multiply(&ctx, &recipe, got.view_mut(), a.view(), b.view(), update).unwrap();
                assert_eq!(
                    entries(got.view()),
                    expected(p, [&c, &a, &b], update),
                    "{p} {m} {k} {n}"
                );
            }
        }
    }
}

fn operand(matrix: &mut Mat<u16>, access: usize) -> Operand<'_, u16> {
    match access {
        0 => Operand::Kept(matrix.view()),
        1 => Operand::Lent(matrix.view_mut()),
        _ => Operand::Spent(matrix.view_mut()),
    }
}

#[test]
fn each_schedule_is_exact_and_restores_what_it_is_lent() {
    let (ring, ctx) = (&Zp::<u16>::new(Modulus::new(1009).unwrap()), Context::on(Cpu::detect()));
    for shape in [Shape::cube(8), Shape::cube(11), Shape { m: 9, k: 18, n: 13 }] {
        let [c, a, b] =
            [(shape.c(), 1), (shape.a(), 2), (shape.b(), 3)].map(|x| random(ring, x.0, x.1));
        for update in UPDATES {
            let want = expected(1009, [&c, &a, &b], update);
            for level in [Level::Winograd, Level::Strassen, Level::Bodrato] {
                let options = Options::repeating(Algorithm::Level(level), Some(3)).unwrap();
                for access in (0..9).map(|both| [both / 3, both % 3]) {
                    let [mut got, mut x, mut y] =
                        [&c, &a, &b].map(|m| ring.owned(m.view()).unwrap());
                    let factors = [operand(&mut x, access[0]), operand(&mut y, access[1])];
                    ring.multiply(&ctx, got.view_mut(), factors, update, &options).unwrap();
                    assert_eq!(entries(got.view()), want, "{shape} {update:?} {access:?}");
                    assert!(access[0] == 2 || entries(x.view()) == entries(a.view()));
                    assert!(access[1] == 2 || entries(y.view()) == entries(b.view()));
                }
            }
        }
    }
}

/// The signs for which `S2 = A21 + A22 − A11` and `T2 = B22 − B12 + B11` triple at every level.
fn worst_sign(row: usize, col: usize, levels: usize, left: bool) -> f64 {
    let negative = if left { (0, 0) } else { (0, 1) };
    let flips = (0..levels).filter(|bit| (row >> bit & 1, col >> bit & 1) == negative).count();
    if flips % 2 == 0 { 1.0 } else { -1.0 }
}

#[test]
fn the_bound_of_winograds_levels_is_reached() {
    for count in 1..=4 {
        let (n, depth, levels) = (1 << count, 3, vec![Level::Winograd; count]);
        let a = Mat::from_fn(n, n * depth, |i, l| worst_sign(i, l / depth, count, true)).unwrap();
        let b = Mat::from_fn(n * depth, n, |l, j| worst_sign(l / depth, j, count, false)).unwrap();
        let peak = AtomicUsize::new(0);
        let leaf: &cascade::Leaf<'_, f64> = &|ctx, mut c, a, b, update| {
            float::multiply(ctx, c.view_mut(), a, b, update)?;
            peak.fetch_max(c.row(0)[0].abs() as usize, Ordering::Relaxed);
            Ok(())
        };
        let (ctx, mut c) = (Context::on(Cpu::PORTABLE), Mat::zeros(n, n).unwrap());
        let factors = [a.view().into(), b.view().into()];
        cascade::run(&ctx, &Real::default(), &levels, leaf, c.view_mut(), factors, Update::Set)
            .unwrap();
        let bound = 9usize.pow(count as u32) * depth;
        assert_eq!(peak.into_inner(), bound);
        assert_eq!(cascade::growth(&levels, n * depth), Some(bound as f64));
    }
}

#[test]
fn a_watcher_stops_the_threads() {
    let ring = Zp::<u8>::new(Modulus::new(37).unwrap());
    let a = random(&ring, (300, 300), 0);
    let ctx = Context::on(Cpu::detect()).with_threads(2).with_watcher(|_| false);
    let mut outcomes = (0..1 << 20).map(|_| ring.product(&ctx, a.view(), a.view()).err());
    assert_eq!(outcomes.find_map(|error| error), Some(Error::Interrupted));
}
