//! The pebble game that proves a schedule (after Huss-Lederman et al., 1996). The steps run on
//! polynomials in the blocks, which do not commute, so what passes holds over every ring.

use std::collections::BTreeMap;

use super::Access;
use super::schedule::{Goal, Slot, Step, Term};
use crate::error::{Error, Result};
use crate::kernel::Sign;

/// `α^alpha · β^beta · left · right`, in the blocks' first values.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Monomial {
    left: Slot,
    right: Option<Slot>,
    alpha: usize,
    beta: usize,
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct Value {
    /// Whose shape it has: 0, 1, 2 for A, B, C.
    kind: usize,
    terms: BTreeMap<Monomial, i64>,
}

impl Value {
    fn initial(slot: Slot, beta: usize) -> Self {
        let monomial = Monomial { left: slot, right: None, alpha: 0, beta };
        Self { kind: slot.matrix(), terms: [(monomial, 1)].into() }
    }

    fn add(&mut self, monomial: Monomial, coefficient: i64) -> Result<(), String> {
        let sum = self.terms.remove(&monomial).unwrap_or(0) + coefficient;
        if sum.abs() > 1 << 20 {
            return Err("its coefficients grow without bound".into());
        }
        self.terms.extend((sum != 0).then_some((monomial, sum)));
        Ok(())
    }

    fn text(&self) -> String {
        let term = |(monomial, coefficient): (&Monomial, &i64)| {
            let mut words = vec![if *coefficient < 0 { "-" } else { "+" }.to_owned()];
            words.extend((coefficient.abs() != 1).then(|| coefficient.abs().to_string()));
            words.extend(vec!["alpha".to_owned(); monomial.alpha]);
            words.extend(vec!["beta".to_owned(); monomial.beta]);
            words.extend(
                [Some(monomial.left), monomial.right].iter().flatten().map(Slot::to_string),
            );
            words.join(" ")
        };
        let text = self.terms.iter().map(term).collect::<Vec<_>>().join(" ");
        if text.is_empty() { "0".into() } else { text.trim_start_matches("+ ").into() }
    }
}

/// What the game shows about a sound schedule.
#[derive(Debug, Clone)]
pub(super) struct Facts {
    /// For each step, whose shape its value has.
    pub(super) kinds: Vec<usize>,
    /// For each step, the slots whose values are needed after it.
    pub(super) live: Vec<[bool; 16]>,
    /// For each slot, the kinds that are written to it.
    pub(super) held: [[bool; 3]; 16],
    pub(super) growth: u64,
}

struct Board {
    values: [Option<Value>; 16],
    /// The kind of a right factor.
    right_kind: usize,
}

impl Board {
    fn read(&self, slot: Slot) -> Result<&Value, String> {
        self.values[slot.0].as_ref().ok_or_else(|| format!("{slot} holds nothing yet"))
    }

    fn term(&self, term: Term) -> Result<Value, String> {
        let left = self.read(term.left)?;
        let (sign, scale) =
            (if term.sign == Sign::Minus { -1 } else { 1 }, usize::from(term.scaled));
        let Some(slot) = term.right else {
            let scaled =
                |(x, c): (&Monomial, &i64)| (Monomial { beta: x.beta + scale, ..*x }, sign * c);
            return Ok(Value { kind: left.kind, terms: left.terms.iter().map(scaled).collect() });
        };
        let right = self.read(slot)?;
        if (left.kind, right.kind) != (0, self.right_kind) {
            return Err("a product takes a sum of blocks of A, then one of the right factor".into());
        }
        let mut product = Value { kind: 2, terms: BTreeMap::new() };
        for (x, c) in &left.terms {
            for (y, d) in &right.terms {
                let (left, right) = (x.left, Some(y.left));
                product.add(
                    Monomial { left, right, alpha: scale, beta: x.beta + y.beta },
                    sign * c * d,
                )?;
            }
        }
        Ok(product)
    }

    fn play(&self, step: &Step, access: [Access; 2]) -> Result<Value, String> {
        if access.get(step.target.matrix()) == Some(&Access::Kept) {
            return Err(format!("it overwrites {}, which must be kept", step.target));
        }
        let mut value = self.term(step.first)?;
        if let Some(second) = step.second {
            let second = self.term(second)?;
            if second.kind != value.kind {
                return Err("it adds blocks of different shapes".into());
            }
            second.terms.into_iter().try_for_each(|(x, c)| value.add(x, c))?;
        }
        Ok(value)
    }
}

/// The value that `slot` must end with, if any.
fn wanted(slot: Slot, goal: Goal, access: [Access; 2]) -> Option<Value> {
    let (i, j) = (slot.0 / 2 % 2, slot.0 % 2);
    let (right_base, alpha, beta) = match goal {
        _ if slot.matrix() != 2 => {
            let restored = access.get(slot.matrix()) == Some(&Access::Lent);
            return restored.then(|| Value::initial(slot, 0));
        }
        Goal::Product => (4, 0, None),
        Goal::Scaled => (4, 1, Some(1)),
        Goal::Accumulate => (4, 1, Some(0)),
        Goal::Square => (0, 0, None),
    };
    let mut terms = beta.map(|beta| Value::initial(slot, beta).terms).unwrap_or_default();
    for l in 0..2 {
        let (left, right) = (Slot(2 * i + l), Some(Slot(right_base + 2 * l + j)));
        terms.insert(Monomial { left, right, alpha, beta: 0 }, 1);
    }
    Some(Value { kind: 2, terms })
}

/// Plays the steps, and fails with the first fault.
pub(super) fn check(steps: &[Step], goal: Goal, access: [Access; 2]) -> Result<Facts> {
    let given = |slot: Slot| match slot.matrix() {
        0 => true,
        1 => goal != Goal::Square,
        matrix => matrix == 2 && matches!(goal, Goal::Scaled | Goal::Accumulate),
    };
    let values = std::array::from_fn(|i| given(Slot(i)).then(|| Value::initial(Slot(i), 0)));
    let mut board = Board { values, right_kind: usize::from(goal != Goal::Square) };
    let mut facts =
        Facts { kinds: Vec::new(), live: Vec::new(), held: [[false; 3]; 16], growth: 0 };
    let mut unread = [None; 16];
    for (index, step) in steps.iter().enumerate() {
        let fault = |why| Error::Value(format!("step {} ({step}): {why}", index + 1));
        let value = board.play(step, access).map_err(fault)?;
        step.reads().for_each(|slot| unread[slot.0] = None);
        if let Some(earlier) = unread[step.target.0].replace(index + 1) {
            return Err(fault(format!(
                "it overwrites the result of step {earlier} before its use"
            )));
        }
        if value.kind == 2 {
            facts.growth = facts.growth.max(value.terms.values().map(|c| c.unsigned_abs()).sum());
        }
        facts.kinds.push(value.kind);
        facts.held[step.target.0][value.kind] = true;
        board.values[step.target.0] = Some(value);
    }
    let mut live = [false; 16];
    for slot in (0..16).map(Slot) {
        let Some(wanted) = wanted(slot, goal, access) else { continue };
        live[slot.0] = true;
        let found = board.values[slot.0].as_ref();
        if found != Some(&wanted) {
            let (found, wanted) = (found.map_or("nothing".into(), Value::text), wanted.text());
            return Err(Error::Value(format!("{slot} ends as {found}, not as {wanted}")));
        }
    }
    for step in steps.iter().rev() {
        facts.live.push(live);
        live[step.target.0] = false;
        step.reads().for_each(|slot| live[slot.0] = true);
    }
    facts.live.reverse();
    Ok(facts)
}
