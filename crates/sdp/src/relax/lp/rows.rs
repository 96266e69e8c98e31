//! Cuts as inequalities a'y >= offset.

use eigencut_linalg::{Mat, Threads};

use super::{Cut, Direction};
use crate::data::{BlockData, Problem, Ragged};
use crate::numerics::{Coefficients, Workspaces, for_each_block};

/// The diagonal of a block, row by row: the i and the value of each A_i there, and C's value.
struct Diagonal {
    entries: Ragged<(u32, f64)>,
    objective: Vec<f64>,
}

impl Diagonal {
    fn of(data: &BlockData) -> Self {
        let mut objective = vec![0.0; data.order()];
        for entry in data.objective().iter().filter(|e| e.row == e.col) {
            objective[entry.row as usize] = entry.value;
        }
        let entries = data.constraints().flat_map(|(i, a)| {
            let diagonal = a.iter().filter(|e| e.row == e.col);
            diagonal.map(move |e| (e.row as usize, (i as u32, e.value)))
        });
        let entries = Ragged::grouped(data.order(), entries);
        Diagonal { entries, objective }
    }

    /// Adds the combination of the rows from `first` on to `normal`, and returns its offset.
    fn combine(&self, first: usize, weights: &[f64], normal: &mut [f64]) -> f64 {
        let mut offset = 0.0;
        for (row, weight) in (first..).zip(weights) {
            offset += weight * self.objective[row];
            for &(i, value) in &self.entries[row] {
                normal[i as usize] += weight * value;
            }
        }
        offset
    }
}

/// What a thread needs for the quadratic forms of a batch of vectors.
#[derive(Default)]
struct Workspace {
    coefficients: Coefficients,
    vectors: Mat,
}

pub(crate) struct CutRows<'a> {
    problem: &'a Problem,
    diagonals: Vec<Diagonal>,
    workspaces: Workspaces<Workspace>,
}

impl<'a> CutRows<'a> {
    pub(crate) fn new(problem: &'a Problem) -> Self {
        CutRows {
            problem,
            diagonals: problem.data.iter().map(Diagonal::of).collect(),
            workspaces: Workspaces::default(),
        }
    }

    /// The a of each cut as a column, and the offsets. Cuts of one block are fastest side by side.
    pub(crate) fn of(&self, cuts: &[&Cut]) -> (Mat, Vec<f64>) {
        let m = self.problem.b.len();
        let (mut normals, mut offsets) = (Mat::zeros(m, cuts.len()), vec![0.0; cuts.len()]);
        let (mut columns, mut places) = (normals.as_mut_slice(), &mut offsets[..]);
        let is_dense = |cut: &Cut| matches!(cut.direction, Direction::Dense(_));
        let runs = cuts.chunk_by(|a, b| a.block == b.block && is_dense(a) == is_dense(b));
        let work = |run: &[&Cut]| match is_dense(run[0]) {
            true => Coefficients::work(&self.problem.data[run[0].block], run.len()),
            false => 0.0,
        };
        let works: Vec<f64> = runs.clone().map(work).collect();
        let mut tasks: Vec<_> = runs
            .map(|run| {
                let normals = columns.split_off_mut(..m * run.len()).unwrap_or_default();
                let offsets = places.split_off_mut(..run.len()).unwrap_or_default();
                (run, normals, offsets)
            })
            .collect();
        for_each_block(
            &mut tasks,
            |task| works[task],
            |_, (run, normals, offsets), threads| self.write(run, normals, offsets, threads),
        );
        (normals, offsets)
    }

    /// Writes cuts of one block, of which all or none have dense vectors.
    fn write(&self, run: &[&Cut], normals: &mut [f64], offsets: &mut [f64], threads: Threads) {
        let (block, m) = (run[0].block, self.problem.b.len());
        for (k, cut) in run.iter().enumerate() {
            let (first, weights) = match &cut.direction {
                Direction::Unit(row) => (*row, &[1.0][..]),
                Direction::Tangent { first, normal } => (*first, &normal[..]),
                Direction::Dense(_) => return self.write_forms(run, normals, offsets, threads),
            };
            offsets[k] = self.diagonals[block].combine(first, weights, &mut normals[k * m..][..m]);
        }
    }

    fn write_forms(
        &self,
        run: &[&Cut],
        normals: &mut [f64],
        offsets: &mut [f64],
        threads: Threads,
    ) {
        let (data, m) = (&self.problem.data[run[0].block], self.problem.b.len());
        self.workspaces.with(|workspace| {
            workspace.vectors.resize(data.order(), run.len());
            for (k, cut) in run.iter().enumerate() {
                cut.direction.write(workspace.vectors.col_mut(k));
            }
            let vectors = workspace.vectors.as_ref();
            let forms = workspace.coefficients.compute(data, vectors, threads);
            for (k, offset) in offsets.iter_mut().enumerate() {
                forms.write_normal(k, &mut normals[k * m..][..m]);
                *offset = forms.offset(k);
            }
        });
    }
}
