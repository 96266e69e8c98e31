//! Column generation (Peretiatko, "Using semidefinite simplex method for solving semidefinite
//! problems").
//!
//! With X = sum x_j d_j d_j' the primal is an LP with m equations and a column for every vector d.
//! It starts from vectors with entries -1, 0 and 1, and from an artificial basis. For the simplex
//! multipliers y, the reduced cost of d is -d'Z d, so the best column to enter is the least
//! eigenvector of Z. It leaves the basis feasible, and the primal simplex method goes on from there.

use std::convert::Infallible;
use std::f64::consts::FRAC_1_SQRT_2;

use eigencut_linalg::{Mat, MatRef, Threads};
use eigencut_simplex::{self as simplex, Basis, BasisStatus, Sense, Status};

use super::Job;
use super::bracket::Bracket;
use crate::cuts::{Coefficients, Cut, Direction, Relaxation, Stop, half_spaces, primal_matrix};
use crate::enclosure::Relaxed;
use crate::monitor::{Flow, Monitor};
use crate::{Problem, Progress, Settings};

/// The columns beside the artificial ones that are kept for each equation. Those that have left the
/// basis often return.
const COLUMNS_PER_ROW: usize = 5;
/// For the values and the reduced costs: X and y should be as good as rounding allows.
const LP_TOLERANCE: f64 = 1e-12;

pub(super) fn solve(job: Job<'_>, monitor: &mut Monitor<'_>) -> Flow {
    Bracket::run(&job, 1, monitor, |bracket, monitor| {
        iterate(bracket, job.settings, monitor)
    })
}

pub(super) fn memory(problem: &Problem) -> f64 {
    Bracket::memory(problem) + Relaxation::memory(problem, (2 + COLUMNS_PER_ROW) * problem.b.len())
}

fn iterate(
    bracket: &mut Bracket<'_>,
    settings: &Settings,
    monitor: &mut Monitor<'_>,
) -> Result<Infallible, Stop> {
    let limits = Relaxation::limits(settings, monitor)
        .primal_tolerance(LP_TOLERANCE)
        .dual_tolerance(LP_TOLERANCE);
    let mut master = Master::new(bracket.problem)?;
    master.add_first_columns(monitor)?;
    for (block, spectrum) in bracket
        .warm_spectra(bracket.problem.b.len().isqrt(), monitor)?
        .iter()
        .enumerate()
    {
        master.add(block, spectrum.vectors.as_ref())?;
    }
    let mut is_widened = true;
    loop {
        monitor.proceed()?;
        if is_widened {
            master.set_artificial_cost(bracket.radius())?;
        }
        let vertex = monitor.timed("LP", || master.lp.solve(&limits))?;
        if vertex.status() != Status::Optimal {
            monitor.poll()?;
            return Err(Stop::Stall);
        }
        if vertex.iterations() == 0 && !is_widened {
            return Err(Stop::Stall);
        }
        let relaxed = master.read(&vertex, bracket.radius());
        let spectra =
            bracket.separate(&relaxed.y, settings.cuts_per_block.unwrap_or(1), monitor)?;
        let entering: Vec<Mat> = spectra
            .iter()
            .map(|spectrum| {
                let vectors = spectrum.vectors.as_ref();
                vectors
                    .sub(0, 0, vectors.rows(), spectrum.count_below(0.0))
                    .to_mat()
            })
            .collect();

        let removed = master.drop_costliest(&vertex)?;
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
        is_widened = bracket.close_round(relaxed, progress, monitor)?;
    }
}

/// The LP. Each equation has two artificial columns, 1 and -1, and these come first.
struct Master<'a> {
    problem: &'a Problem,
    lp: simplex::Solver,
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
        Relaxed {
            x: primal_matrix(
                self.problem,
                self.columns.iter().zip(weights.iter().copied()),
            ),
            y: vertex.row_duals().to_vec(),
            value: vertex.objective(),
            artificial_cost: artificial_cost * artificial.iter().sum::<f64>(),
            iterations: vertex.iterations() as usize,
        }
    }

    /// Removes the columns that are furthest from entering, down to the number that is kept. Unit
    /// vectors stay. Returns how many went.
    fn drop_costliest(&mut self, vertex: &simplex::Solution) -> Result<usize, Stop> {
        let (first, costs) = (self.artificials(), vertex.reduced_costs());
        let is_dense =
            |&column: &usize| matches!(self.columns[column - first].direction, Direction::Dense(_));
        let mut doomed: Vec<usize> = (first..costs.len()).filter(is_dense).collect();
        let excess = doomed
            .len()
            .saturating_sub(COLUMNS_PER_ROW * self.problem.b.len());
        doomed.retain(|&column| vertex.basis().columns()[column] != BasisStatus::Basic);
        doomed.sort_by(|&a, &b| costs[a].total_cmp(&costs[b]));
        doomed.truncate(excess);
        self.lp.delete_columns(&doomed)?;
        doomed.sort_unstable();
        for &column in doomed.iter().rev() {
            self.columns.remove(column - first);
        }
        Ok(doomed.len())
    }
}
