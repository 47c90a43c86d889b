//! Schedules for 2×2 schemes, as tables of steps (Boyer, Dumas, Pernet and Zhou, *Memory
//! efficient scheduling of Strassen-Winograd's matrix multiplication algorithm*, 2009).
//!
//! A step is `Z = P ± Q`, `Z = P Q` or `Z = ±P Q + Z`, on the blocks `A11` … `C22` and the
//! temporaries `X`, `Y`, `Z`, `W`. A product may carry `alpha`, and a lone block `beta`. A
//! [`Schedule`] exists only once the checker has passed it.

use std::fmt::{self, Display};

use super::Access;
use super::check::{Facts, check};
use crate::error::{Error, Result};
use crate::kernel::Sign;

/// What a schedule computes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    /// `C ← AB`.
    Product,
    /// `C ← αAB + βC`.
    Scaled,
    /// `C ← αAB + C`.
    Accumulate,
    /// `C ← A²`.
    Square,
}

impl Goal {
    /// Every goal.
    pub const ALL: [Self; 4] = [Self::Product, Self::Scaled, Self::Accumulate, Self::Square];

    /// The value that C ends with.
    pub fn formula(self) -> &'static str {
        match self {
            Self::Product => "AB",
            Self::Scaled => "alpha AB + beta C",
            Self::Accumulate => "alpha AB + C",
            Self::Square => "AA",
        }
    }
}

/// A place for a block: the index of its name in [`Slot::NAMES`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Slot(pub(super) usize);

impl Slot {
    pub(super) const NAMES: [&'static str; 16] = [
        "A11", "A12", "A21", "A22", "B11", "B12", "B21", "B22", "C11", "C12", "C21", "C22", "X",
        "Y", "Z", "W",
    ];

    /// 0, 1, 2 for a block of A, B, C, and 3 for a temporary.
    pub(super) fn matrix(self) -> usize {
        self.0 / 4
    }

    /// Its part in the transposed product, `Cᵀ = BᵀAᵀ`.
    fn mirrored(self) -> Self {
        Self([4, 6, 5, 7, 0, 2, 1, 3, 8, 10, 9, 11, 12, 13, 14, 15][self.0])
    }
}

impl Display for Slot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Self::NAMES[self.0])
    }
}

/// A block, or a product of two; `scaled` by β in the first case and by α in the second.
#[derive(Debug, Clone, Copy)]
pub(super) struct Term {
    pub(super) sign: Sign,
    pub(super) scaled: bool,
    pub(super) left: Slot,
    pub(super) right: Option<Slot>,
}

/// `target = first + second`. Only `first` can be a product, and `second` is then the target.
#[derive(Debug, Clone, Copy)]
pub(super) struct Step {
    pub(super) target: Slot,
    pub(super) first: Term,
    pub(super) second: Option<Term>,
}

impl Step {
    pub(super) fn terms(&self) -> impl Iterator<Item = Term> {
        std::iter::once(self.first).chain(self.second)
    }

    pub(super) fn reads(&self) -> impl Iterator<Item = Slot> {
        self.terms().flat_map(|term| std::iter::once(term.left).chain(term.right))
    }

    fn parse(line: &str) -> Result<Self, String> {
        let slot = |word: &str| {
            let index = Slot::NAMES.iter().position(|name| *name == word);
            index.map(Slot).ok_or_else(|| format!("{word:?} is not a block or a temporary"))
        };
        let line = line.replace("<-", "=").replace('←', "=").replace('−', "-").replace('*', " ");
        let line = line.replace('α', " alpha ").replace('β', " beta ").replace('-', "+-");
        let (target, value) = line.split_once('=').ok_or("it has no '='")?;
        let mut terms = Vec::new();
        for text in value.trim().trim_start_matches('+').split('+').map(str::trim) {
            let sign = if text.starts_with('-') { Sign::Minus } else { Sign::Plus };
            let words: Vec<_> = text.trim_start_matches('-').split_whitespace().collect();
            let (scaled, left, right) = match words[..] {
                ["alpha", left, right] => (true, left, Some(right)),
                ["beta", left] => (true, left, None),
                [left, right] => (false, left, Some(right)),
                [left] => (false, left, None),
                _ => return Err(format!("{text:?} is neither a block nor a product of two")),
            };
            terms.push(Term {
                sign,
                scaled,
                left: slot(left)?,
                right: right.map(slot).transpose()?,
            });
        }
        terms.sort_by_key(|term| (term.right.is_none(), term.sign == Sign::Minus));
        let target = slot(target.trim())?;
        let step = Self { target, first: terms[0], second: terms.get(1).copied() };
        let Term { sign, left, right, .. } = step.first;
        match (right, step.second) {
            _ if terms.len() > 2 => Err("it has more than two terms".into()),
            (Some(right), _) if left == target || right == target => {
                Err("a product cannot overwrite its own factor".into())
            }
            (Some(_), None) => Ok(step),
            (Some(_), Some(Term { sign: Sign::Plus, left, right: None, .. })) if left == target => {
                Ok(step)
            }
            (Some(_), _) => Err("a product can be added only to the step's own target".into()),
            (None, Some(second)) if sign == Sign::Plus && second.left != left => Ok(step),
            (None, _) => Err("a step without a product adds or subtracts two blocks".into()),
        }
    }

    fn mirrored(self) -> Self {
        let mirror = |term: Term| match term.right {
            Some(right) => {
                Term { left: right.mirrored(), right: Some(term.left.mirrored()), ..term }
            }
            None => Term { left: term.left.mirrored(), ..term },
        };
        let Self { target, first, second } = self;
        Self { target: target.mirrored(), first: mirror(first), second: second.map(mirror) }
    }
}

impl Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} =", self.target)?;
        for (index, Term { sign, scaled, left, right }) in self.terms().enumerate() {
            f.write_str(if sign == Sign::Minus { " -" } else { ["", " +"][index] })?;
            match right {
                Some(right) => write!(f, "{} {left} {right}", if scaled { " alpha" } else { "" })?,
                None => write!(f, "{} {left}", if scaled { " beta" } else { "" })?,
            }
        }
        Ok(())
    }
}

/// A table of steps that is proven to reach its goal. It displays as its steps, one on a line.
#[derive(Debug, Clone)]
pub struct Schedule {
    pub(super) steps: Vec<Step>,
    pub(super) facts: Facts,
    goal: Goal,
    access: [Access; 2],
}

impl Schedule {
    /// Reads steps that are separated by `;` or line ends, where `#` starts a comment, and checks
    /// that they reach `goal` and do no more to A and B than `access` allows.
    pub fn new(text: &str, goal: Goal, access: [Access; 2]) -> Result<Self> {
        let lines = text.lines().flat_map(|line| line.split('#').take(1));
        let lines = lines.flat_map(|line| line.split(';')).map(str::trim);
        let steps = lines.filter(|line| !line.is_empty()).enumerate().map(|(index, line)| {
            Step::parse(line)
                .map_err(|why| Error::Value(format!("step {} ({line}): {why}", index + 1)))
        });
        Self::from_steps(steps.collect::<Result<_>>()?, goal, access)
    }

    fn from_steps(steps: Vec<Step>, goal: Goal, access: [Access; 2]) -> Result<Self> {
        Ok(Self { facts: check(&steps, goal, access)?, steps, goal, access })
    }

    /// The schedule in which A and B change places, by transposition.
    pub(super) fn mirrored(&self) -> Result<Self> {
        let steps = self.steps.iter().map(|step| step.mirrored()).collect();
        Self::from_steps(steps, self.goal, [self.access[1], self.access[0]])
    }

    /// What it computes.
    pub fn goal(&self) -> Goal {
        self.goal
    }

    /// What it may do to A and to B.
    pub fn access(&self) -> [Access; 2] {
        self.access
    }

    /// The number of products of blocks.
    pub fn products(&self) -> usize {
        self.steps.iter().filter(|step| step.first.right.is_some()).count()
    }

    /// The number of additions of blocks, those that a product makes on its way included.
    pub fn additions(&self) -> usize {
        self.steps.iter().filter(|step| step.second.is_some()).count()
    }

    /// The number of temporary blocks.
    pub fn temporaries(&self) -> usize {
        self.facts.held[12..].iter().filter(|kinds| kinds.contains(&true)).count()
    }

    /// Whether it parks a block of one matrix inside another, and so needs square blocks.
    pub fn needs_square_blocks(&self) -> bool {
        let foreign =
            |slot: usize| (0..3).any(|kind| kind != slot / 4 && self.facts.held[slot][kind]);
        (0..12).any(foreign)
    }

    /// The largest sum of the sizes of the coefficients of any value that holds a product.
    pub fn growth(&self) -> u64 {
        self.facts.growth
    }
}

impl Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.steps.iter().try_for_each(|step| writeln!(f, "{step}"))
    }
}
