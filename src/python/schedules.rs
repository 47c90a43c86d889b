//! The schedule checker and the built-in tables.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::cascade::{Access, Goal, Schedule, tables};

const ACCESS: [(&str, Access); 3] =
    [("keep", Access::Kept), ("restore", Access::Lent), ("overwrite", Access::Spent)];

fn look_up<T: Copy>(what: &str, name: &str, known: &[(&str, T)]) -> PyResult<T> {
    let squeeze = |text: &str| text.replace([' ', '*'], "");
    known.iter().find(|entry| squeeze(entry.0) == squeeze(name)).map(|entry| entry.1).ok_or_else(
        || {
            let names: Vec<_> = known.iter().map(|entry| entry.0).collect();
            PyValueError::new_err(format!("{what} must be one of {names:?}, not {name:?}"))
        },
    )
}

/// The keyword arguments of `fastmm.schedules.Schedule`.
fn fields<'py>(py: Python<'py>, schedule: &Schedule) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    let text = schedule.to_string();
    fields.set_item("steps", pyo3::types::PyTuple::new(py, text.lines().collect::<Vec<_>>())?)?;
    fields.set_item("goal", schedule.goal().formula())?;
    for (key, access) in ["a", "b"].into_iter().zip(schedule.access()) {
        fields.set_item(key, ACCESS.iter().find(|entry| entry.1 == access).map(|entry| entry.0))?;
    }
    fields.set_item("products", schedule.products())?;
    fields.set_item("additions", schedule.additions())?;
    fields.set_item("temporaries", schedule.temporaries())?;
    fields.set_item("needs_square_blocks", schedule.needs_square_blocks())?;
    fields.set_item("growth", schedule.growth())?;
    Ok(fields)
}

#[pyfunction]
fn check_schedule<'py>(
    py: Python<'py>,
    text: &str,
    goal: &str,
    a: &str,
    b: &str,
) -> PyResult<Bound<'py, PyDict>> {
    let goal = look_up("goal", goal, &Goal::ALL.map(|goal| (goal.formula(), goal)))?;
    fields(py, &Schedule::new(text, goal, [look_up("a", a, &ACCESS)?, look_up("b", b, &ACCESS)?])?)
}

#[pyfunction]
fn schedule_tables(py: Python<'_>) -> PyResult<Vec<(&'static str, Bound<'_, PyDict>)>> {
    tables::all().into_iter().map(|(name, table)| Ok((name, fields(py, table)?))).collect()
}

pub(super) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(check_schedule, module)?)?;
    module.add_function(wrap_pyfunction!(schedule_tables, module)?)
}
