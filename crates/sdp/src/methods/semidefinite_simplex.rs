//! Column generation (Peretiatko, "Using semidefinite simplex method for solving semidefinite
//! problems").
//!
//! With X = sum x_j d_j d_j' the primal is an LP with m equations and a column for every vector d.
//! It starts from vectors with entries -1, 0 and 1, and from an artificial basis. For the simplex
//! multipliers y, the reduced cost of d is -d'Z d, so the best column to enter is the least
//! eigenvector of Z. It leaves the basis feasible, and the primal simplex method goes on from there.

use std::f64::consts::FRAC_1_SQRT_2;

use eigencut_linalg::{Mat, MatRef, Threads, max_abs};
use eigencut_simplex::{
    Basis, BasisStatus, Sense, Status, {self as simplex},
};

use crate::base::{Outcome, Settings, Stall, Stop};
use crate::data::Problem;
use crate::numerics::{Coefficients, Spectrum};
use crate::relax::{Cut, Direction, OuterApproximation, Relaxation, Relaxed, primal_matrix};
use crate::run::{Job, Monitor, Progress, half_spaces};

/// The columns beside the artificial ones that are kept for each equation. Those that have left the
/// basis often return.
const COLUMNS_PER_ROW: usize = 5;
/// For the values and the reduced costs: X and y should be as good as rounding allows.
const LP_TOLERANCE: f64 = 1e-12;

pub(super) fn solve(job: Job<'_>, monitor: &mut Monitor<'_>) -> Outcome {
    OuterApproximation::run(&job, 1, monitor, |outer, monitor| {
        iterate(outer, job.settings, monitor)
    })
}

pub(super) fn memory(problem: &Problem) -> f64 {
    OuterApproximation::memory(problem)
        + Relaxation::memory(problem, (2 + 2 * COLUMNS_PER_ROW) * problem.b.len())
}

fn iterate(
    outer: &mut OuterApproximation<'_>,
    settings: &Settings,
    monitor: &mut Monitor<'_>,
) -> Outcome {
    let limits = Relaxation::limits(settings, monitor)
        .primal_tolerance(LP_TOLERANCE)
        .dual_tolerance(LP_TOLERANCE);
    let mut master = Master::new(outer.problem)?;
    master.add_first_columns(monitor)?;
    for (block, spectrum) in outer
        .warm_spectra(outer.problem.b.len().isqrt(), monitor)?
        .iter()
        .enumerate()
    {
        master.add(block, spectrum.vectors.as_ref())?;
    }
    let mut is_widened = true;
    loop {
        monitor.proceed()?;
        if is_widened {
            master.set_artificial_cost(outer.radius())?;
        }
        let vertex = master.solve(&limits, monitor)?;
        if vertex.iterations() == 0 && !is_widened {
            return Err(Stall::NoProgress.into());
        }
        let relaxed = master.read(&vertex, outer.radius());
        let count = settings.cuts_per_block.unwrap_or(1);
        let separation = outer.separate(&relaxed.y, count, monitor)?;
        let entering = improving(&separation.spectra);
        let kept = outer.stretched(COLUMNS_PER_ROW * relaxed.y.len());
        let removed = master.drop_costliest(&vertex, kept)?;
        for (block, vectors) in entering.iter().enumerate() {
            master.add(block, vectors.as_ref())?;
        }
        let progress = Progress {
            cuts: Some(master.columns.len()),
            cuts_added: Some(entering.iter().map(Mat::cols).sum()),
            cuts_removed: Some(removed),
            new_cuts: half_spaces(&entering, monitor),
            ..Progress::default()
        };
        is_widened = outer.close_round(relaxed, separation.violation, progress, monitor)?;
    }
}

/// The eigenvectors of each block that have a negative value.
fn improving(spectra: &[Spectrum]) -> Vec<Mat> {
    let negative = |spectrum: &Spectrum| {
        let (vectors, count) = (
            spectrum.vectors.as_ref(),
            spectrum.count_below(-LP_TOLERANCE),
        );
        vectors.sub(0, 0, vectors.rows(), count).to_mat()
    };
    spectra.iter().map(negative).collect()
}

/// What the artificial columns may do.
#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// They are driven out by their cost.
    First,
    /// They are held at zero, so X is feasible.
    Second,
    /// They are free again at their cost, which bounds y: the LP failed without that.
    Boxed,
}

/// The LP. Each equation has two artificial columns, 1 and -1, and these come first.
struct Master<'a> {
    problem: &'a Problem,
    lp: simplex::Solver,
    phase: Phase,
    columns: Vec<Cut>,
    coefficients: Coefficients,
}

impl<'a> Master<'a> {
    /// The LP of the artificial columns, at their feasible basis.
    fn new(problem: &'a Problem) -> Result<Self, Stop> {
        let mut lp = simplex::Solver::new(Sense::Maximize).without_column_scaling();
        for &rhs in &problem.b {
            lp.add_row(rhs..=rhs, &[])?;
        }
        let mut statuses = Vec::new();
        for (i, &rhs) in problem.b.iter().enumerate() {
            for sign in [1.0, -1.0] {
                lp.add_sparse_column(0.0, 0.0.., &[(i, sign)])?;
                let is_basic = sign == rhs.signum();
                statuses.push(if is_basic {
                    BasisStatus::Basic
                } else {
                    BasisStatus::AtLower
                });
            }
        }
        lp.set_basis(&Basis::new(
            statuses,
            vec![BasisStatus::AtLower; problem.b.len()],
        ))?;
        Ok(Master {
            problem,
            lp,
            phase: Phase::First,
            columns: Vec::new(),
            coefficients: Coefficients::default(),
        })
    }

    fn artificials(&self) -> usize {
        2 * self.problem.b.len()
    }

    fn set_artificial_cost(&mut self, cost: f64) -> Result<(), Stop> {
        (0..self.artificials()).try_for_each(|column| Ok(self.lp.set_cost(column, -cost)?))
    }

    fn enter(&mut self, phase: Phase) -> Result<(), Stop> {
        self.phase = phase;
        let most = if phase == Phase::Second {
            0.0
        } else {
            f64::INFINITY
        };
        (0..self.artificials())
            .try_for_each(|column| Ok(self.lp.set_column_bounds(column, 0.0..=most)?))
    }

    fn solve(
        &mut self,
        limits: &simplex::Settings,
        monitor: &mut Monitor<'_>,
    ) -> Result<simplex::Solution, Stop> {
        let vertex = monitor.timed("LP", || self.lp.solve(limits))?;
        if vertex.status() != Status::Optimal {
            monitor.poll()?;
            if self.phase != Phase::Second {
                return Err(Stall::LpUnsolved(vertex.status()).into());
            }
            self.enter(Phase::Boxed)?;
            return self.solve(limits, monitor);
        }
        let is_feasible = vertex.values()[..self.artificials()]
            .iter()
            .all(|&x| x == 0.0);
        if self.phase == Phase::First && is_feasible {
            self.enter(Phase::Second)?;
        }
        Ok(vertex)
    }

    /// Adds each e_i, and e_i + e_j and e_i - e_j where the data have an entry (i, j), with as many
    /// pairs as there is room for.
    fn add_first_columns(&mut self, monitor: &Monitor<'_>) -> Result<(), Stop> {
        let mut room = COLUMNS_PER_ROW * self.problem.b.len() / 2;
        for (block, data) in self.problem.data.iter().enumerate() {
            for (i, j) in data.pattern().positions() {
                monitor.poll()?;
                if i == j {
                    let unit = Mat::from_fn(data.order(), 1, |row, _| f64::from(row == i));
                    self.add(block, unit.as_ref())?;
                } else if room > 0 {
                    let mut pair = Mat::zeros(data.order(), 2);
                    for (k, sign) in [1.0, -1.0].into_iter().enumerate() {
                        (pair[(i, k)], pair[(j, k)]) = (FRAC_1_SQRT_2, sign * FRAC_1_SQRT_2);
                    }
                    self.add(block, pair.as_ref())?;
                    room -= 1;
                }
            }
        }
        Ok(())
    }

    /// Adds a column for each vector.
    fn add(&mut self, block: usize, vectors: MatRef<'_>) -> Result<(), Stop> {
        let forms = self
            .coefficients
            .compute(&self.problem.data[block], vectors, Threads::Pool);
        let mut column = vec![0.0; self.problem.b.len()];
        for k in 0..vectors.cols() {
            forms.write_normal(k, &mut column);
            self.lp.add_column(forms.offset(k), 0.0.., &column)?;
            let vector = vectors.col(k);
            let mut support = (0..vector.len()).filter(|&row| vector[row] != 0.0);
            let direction = match (support.next(), support.next()) {
                (Some(row), None) if vector[row].abs() == 1.0 => Direction::Unit(row),
                _ => Direction::Dense(vector.into()),
            };
            self.columns.push(Cut { block, direction });
        }
        Ok(())
    }

    fn read(&self, vertex: &simplex::Solution, artificial_cost: f64) -> Relaxed {
        let (artificial, weights) = vertex.values().split_at(self.artificials());
        // What rounding leaves in a degenerate basic variable would spoil an equation 0 = 0.
        let noise = LP_TOLERANCE * max_abs(weights);
        let weights = weights.iter().map(|&x| if x > noise { x } else { 0.0 });
        Relaxed {
            x: primal_matrix(self.problem, self.columns.iter().zip(weights)),
            y: vertex.row_duals().to_vec(),
            value: vertex.objective(),
            artificial_cost: artificial_cost * artificial.iter().sum::<f64>(),
            iterations: vertex.iterations() as usize,
        }
    }

    /// Removes the columns that are furthest from entering, down to the number that is kept. Unit
    /// vectors stay. Returns how many went.
    fn drop_costliest(&mut self, vertex: &simplex::Solution, kept: usize) -> Result<usize, Stop> {
        let (first, costs) = (self.artificials(), vertex.reduced_costs());
        let is_dense =
            |&column: &usize| matches!(self.columns[column - first].direction, Direction::Dense(_));
        let mut dropped: Vec<usize> = (first..costs.len()).filter(is_dense).collect();
        let excess = dropped.len().saturating_sub(kept);
        dropped.retain(|&column| vertex.basis().columns()[column] != BasisStatus::Basic);
        dropped.sort_by(|&a, &b| costs[a].total_cmp(&costs[b]));
        dropped.truncate(excess);
        self.lp.delete_columns(&dropped)?;
        dropped.sort_unstable();
        for &column in dropped.iter().rev() {
            self.columns.remove(column - first);
        }
        Ok(dropped.len())
    }
}
