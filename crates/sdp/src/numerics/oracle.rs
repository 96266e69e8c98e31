//! The least eigenpairs of each block of Z, which give the cuts that a point violates most.
//!
//! With a [`SlackFactor`] they are those of the pencil Z v = w Z_in v, with v'Z_in v = 1. Each block goes
//! to the RRR solver, or to Lanczos where its size and density make that cheaper. Values that are
//! wanted to a given resolution may also come from [`Inversion`].

use eigencut_eigen::{
    EigenError, Lanczos, LanczosOptions, Operator, Select, SparseOperator, SymmetricEigen,
};
use eigencut_linalg::{
    Diagonal, Mat, MatMut, MatRef, Side, SparseSymmetric, Threads, Triangle, spmm, trsm,
};

use super::inversion::Inversion;
use super::lorentz::Frame;
use super::{ShiftedCholesky, SlackFactor, Workspaces, for_each_block};
use crate::base::{Poll, memory};
use crate::data::{Block, BlockData, Nonzero, Problem, Sizes, VectorCones};

/// About how many block steps a warm Lanczos run takes.
const LANCZOS_STEPS: f64 = 60.0;
/// The operations for each entry of a block and each pair, in orthogonalising against a basis of
/// eight blocks.
const ORTHOGONALISATION: f64 = 32.0;
/// On a small block the work for each eigenvector outweighs the reduction, about as if the block
/// had this many more rows.
const SMALL_BLOCK_OVERHEAD: f64 = 20.0;
/// With fewer pairs than this Lanczos gets no cheaper: it needs more steps, and runs further below
/// the processor's peak.
const MIN_LANCZOS_WIDTH: f64 = 8.0;
/// Lanczos ends at this residual, relative to the norm. A value's error is about its square.
const DEFAULT_ACCURACY: f64 = 1e-7;
/// The dense solver's operations over the cube of the order, for a matrix and for a pencil.
const MATRIX_CUBES: f64 = 2.0;
const PENCIL_CUBES: f64 = 3.0;
/// In a cluster Lanczos takes about this many steps over the root of its accuracy.
const CLUSTER_STEPS: f64 = 3.0;
/// An entry of a sparse product takes as long as this many operations of a dense one for each vector,
/// and fetching it as long as the second number of vectors.
const SPARSE_OPERATIONS: f64 = 25.0;
pub(super) const FETCH_COLUMNS: f64 = 3.0;

/// Some least eigenpairs of one block.
#[derive(Clone, Debug, Default)]
pub(crate) struct Spectrum {
    /// Ascending. Those from Lanczos are Ritz values, which err upwards: only a factorisation
    /// proves a point feasible.
    pub(crate) values: Vec<f64>,
    /// A column for each value; none for second-order cones, whose tangents have a closed form.
    pub(crate) vectors: Mat,
}

impl Spectrum {
    /// The number of values below `bound`.
    pub(crate) fn count_below(&self, bound: f64) -> usize {
        self.values.partition_point(|&value| value < bound)
    }

    pub(super) fn set(&mut self, values: &[f64], vectors: MatRef<'_>) {
        values.clone_into(&mut self.values);
        self.vectors.resize(vectors.rows(), vectors.cols());
        self.vectors.as_mut().copy_from(vectors);
    }
}

/// The eigensolvers of every block, with their storage.
pub(crate) struct Oracle<'a> {
    problem: &'a Problem,
    blocks: Vec<BlockOracle>,
    workspaces: Workspaces<Workspace>,
    accuracy: f64,
    resolution: Option<f64>,
}

impl<'a> Oracle<'a> {
    /// An accuracy that is enough where any vector gives a valid cut, and a factorisation confirms
    /// every feasible point.
    pub(crate) const ROUGH: f64 = 1e-2;

    pub(crate) fn new(problem: &'a Problem) -> Self {
        Oracle {
            problem,
            blocks: problem.blocks().map(|_| BlockOracle::default()).collect(),
            workspaces: Workspaces::default(),
            accuracy: DEFAULT_ACCURACY,
            resolution: None,
        }
    }

    /// Sets the relative residual at which Lanczos ends.
    pub(crate) fn set_accuracy(&mut self, accuracy: f64) {
        self.accuracy = accuracy;
    }

    /// Asks for the values of a matrix to within this absolute amount, in place of an accuracy.
    pub(crate) fn set_resolution(&mut self, resolution: f64) {
        self.resolution = Some(resolution);
    }

    /// Frees what the solvers keep from one separation to the next, but for the spectra.
    pub(crate) fn release(&mut self) {
        for block in &mut self.blocks {
            (block.sparse, block.inversion) = (None, None);
        }
    }

    /// About the operations of the last separation to a resolution, at the speed of a matrix product.
    pub(crate) fn operations(&self) -> f64 {
        self.blocks.iter().map(|block| block.operations).sum()
    }

    /// The most bytes that it needs.
    pub(crate) fn memory(problem: &Problem) -> f64 {
        /// Each block's spectrum of a few vectors, and Z with the RRR solver's copy of it.
        const RATES: Sizes = Sizes {
            blocks: 300.0,
            rows: 64.0,
            largest: 16.0,
            ..Sizes::ZERO
        };
        problem.sizes().bytes(RATES)
    }

    /// The same for `count` pairs to a resolution. Each block keeps its own Lanczos basis and factor.
    pub(crate) fn memory_to_resolve(problem: &Problem, count: usize) -> f64 {
        /// The vectors of Lanczos for each pair, and the most numbers that are counted for them.
        const VECTORS: usize = 12;
        const MAX_BASIS: f64 = 5e7;
        let numbers = |data: &BlockData| match data.shape {
            Block::Dense(order) => {
                let basis = (order as f64 * (VECTORS * count).min(order) as f64).min(MAX_BASIS);
                basis + Inversion::numbers(data)
            }
            Block::Diagonal(_) | Block::Vector(_) => (count * data.order()) as f64,
        };
        memory::of_numbers(problem.data.iter().map(numbers).sum())
    }

    /// The operations of the checker's factorisation of a block, or 0 if it is too costly to be made.
    pub(crate) fn factor_work(data: &BlockData) -> f64 {
        let cost = ShiftedCholesky::cost(data);
        match cost.suits(data.pattern()) {
            true => cost.flops,
            false => 0.0,
        }
    }

    /// About the multiplications that separating a block takes, at the most.
    pub(crate) fn work(block: Block) -> f64 {
        match block {
            Block::Dense(order) => (order as f64 + SMALL_BLOCK_OVERHEAD).powi(3),
            Block::Diagonal(_) | Block::Vector(_) => 0.0,
        }
    }

    /// Finds the `count` least eigenpairs of each block of A'(y) - C, or all of a smaller block.
    /// Lanczos returns what it has once `poll` halts.
    pub(crate) fn separate(
        &mut self,
        y: &[f64],
        slack_factor: Option<&SlackFactor>,
        count: usize,
        poll: Poll<'_>,
    ) -> Result<(), EigenError> {
        let (data, accuracy, resolution) = (&self.problem.data, self.accuracy, self.resolution);
        let work = |index: usize| Self::work(data[index].shape);
        for_each_block(&mut self.blocks, work, |index, block, threads| {
            let request = Request {
                data: &data[index],
                y,
                factor: slack_factor.map(|slack_factor| slack_factor.block(index)),
                count: count.min(data[index].order()),
                accuracy,
                resolution,
                poll,
                threads,
            };
            block.failure = self
                .workspaces
                .with(|workspace| block.separate(&request, workspace))
                .err();
        });
        let failure = self.blocks.iter().find_map(|block| block.failure.clone());
        failure.map_or(Ok(()), Err)
    }

    /// What the last separation found in each block.
    pub(crate) fn spectra(&self) -> impl ExactSizeIterator<Item = &Spectrum> {
        self.blocks.iter().map(|block| &block.spectrum)
    }

    /// The least value of any block.
    pub(crate) fn least(&self) -> f64 {
        let firsts = self
            .spectra()
            .filter_map(|spectrum| spectrum.values.first());
        firsts.fold(f64::INFINITY, |least, &value| least.min(value))
    }
}

#[derive(Clone, Copy)]
struct Request<'a> {
    data: &'a BlockData,
    y: &'a [f64],
    factor: Option<&'a Mat>,
    count: usize,
    accuracy: f64,
    resolution: Option<f64>,
    poll: Poll<'a>,
    threads: Threads,
}

impl Request<'_> {
    /// Compares the operations of the two solvers. A pencil adds two triangular solves to each
    /// product, or the reduction of the pencil to the dense solver's.
    fn prefers_lanczos(&self) -> bool {
        let (n, count) = (self.data.order() as f64, self.count as f64);
        let (solves, dense) = match self.factor {
            Some(_) => (2.0 * n * n, PENCIL_CUBES * n * n * n),
            None => (0.0, MATRIX_CUBES * n * n * n),
        };
        let width = count.max(MIN_LANCZOS_WIDTH);
        // Each entry of the triangle is multiplied and added twice.
        let product = 4.0 * self.data.pattern().len() as f64 + solves;
        LANCZOS_STEPS * width * (product + ORTHOGONALISATION * n * width) < dense
    }
}

/// What a block needs only while it is separated.
#[derive(Default)]
struct Workspace {
    /// Z at the positions of its pattern.
    values: Vec<f64>,
    dense: Mat,
    rrr: Box<SymmetricEigen>,
}

#[derive(Default)]
struct BlockOracle {
    spectrum: Spectrum,
    failure: Option<EigenError>,
    sparse: Option<Box<(SparseSymmetric, Lanczos)>>,
    inversion: Option<Box<Inversion>>,
    operations: f64,
}

impl BlockOracle {
    fn separate(
        &mut self,
        request: &Request<'_>,
        workspace: &mut Workspace,
    ) -> Result<(), EigenError> {
        match request.data.shape {
            Block::Dense(_) if request.resolution.is_some() => self.resolve(request, workspace),
            Block::Dense(_) if request.prefers_lanczos() => self.by_lanczos(request, workspace),
            Block::Dense(_) => self.by_rrr(request, workspace),
            Block::Vector(_) if request.data.shape.is_free() => Ok(()),
            Block::Vector(cones) => {
                self.by_norms(cones, request, workspace);
                Ok(())
            }
            Block::Diagonal(_) => {
                self.by_sorting(request, workspace);
                Ok(())
            }
        }
    }

    /// Takes the solver that reaches the resolution in the fewest operations.
    fn resolve(
        &mut self,
        request: &Request<'_>,
        workspace: &mut Workspace,
    ) -> Result<(), EigenError> {
        let &Request { data, count, .. } = request;
        let (order, resolution) = (data.order(), request.resolution.unwrap_or_default());
        data.combine(request.y, -1.0, &mut workspace.values);
        let entries = data.pattern().entries(&workspace.values);
        let norm = Nonzero::largest_row_sum(order, &entries);
        let norm = norm.clamp(f64::MIN_POSITIVE / f64::EPSILON, f64::MAX);
        let accuracy = f64::EPSILON.max(resolution / norm).min(Oracle::ROUGH);

        let by_rrr = MATRIX_CUBES * Oracle::work(data.shape);
        let steps = LANCZOS_STEPS + CLUSTER_STEPS / accuracy.sqrt();
        let by_lanczos =
            steps * (count as f64 + FETCH_COLUMNS) * SPARSE_OPERATIONS * 2.0 * entries.len() as f64;
        let by_inversion = Inversion::work(data, count);
        self.operations = by_rrr.min(by_lanczos).min(by_inversion);
        if self.operations == by_rrr {
            self.by_rrr(request, workspace)
        } else if self.operations == by_lanczos {
            drop(entries);
            self.by_lanczos(
                &Request {
                    accuracy,
                    ..*request
                },
                workspace,
            )
        } else {
            let (inversion, shift) = (self.inversion.get_or_insert_default(), accuracy * norm);
            inversion.least(
                (order, &entries),
                shift,
                count,
                &mut self.spectrum,
                request.poll,
            )
        }
    }

    fn by_norms(&mut self, cones: VectorCones, request: &Request<'_>, workspace: &mut Workspace) {
        request.data.combine(request.y, -1.0, &mut workspace.values);
        let values = &mut self.spectrum.values;
        values.clear();
        for rows in cones.ranges() {
            let z = &mut workspace.values[rows.clone()];
            if let Some(inside) = request.factor {
                Frame::of(&inside.col(0)[rows]).apply(z);
            }
            values.push(cones.kind.least_eigenvalue(z));
        }
        values.sort_by(f64::total_cmp);
        values.truncate(request.count);
    }

    fn by_sorting(&mut self, request: &Request<'_>, workspace: &mut Workspace) {
        request.data.combine(request.y, -1.0, &mut workspace.values);
        let slack_factor = |row: usize| request.factor.map_or(1.0, |entries| entries[(row, 0)]);
        let ratios = workspace.values.iter().enumerate();
        let mut ratios: Vec<_> = ratios
            .map(|(row, z)| (z / slack_factor(row), row))
            .collect();
        ratios.sort_by(|a, b| a.0.total_cmp(&b.0));
        let Spectrum { values, vectors } = &mut self.spectrum;
        values.clear();
        vectors.resize(ratios.len(), request.count);
        for (k, &(value, row)) in ratios[..request.count].iter().enumerate() {
            values.push(value);
            vectors[(row, k)] = 1.0 / slack_factor(row).sqrt();
        }
    }

    fn by_rrr(
        &mut self,
        request: &Request<'_>,
        workspace: &mut Workspace,
    ) -> Result<(), EigenError> {
        request
            .data
            .combine_dense(request.y, -1.0, &mut workspace.dense);
        let (z, select, threads) = (
            workspace.dense.as_ref(),
            Select::Least(request.count),
            request.threads,
        );
        let pairs = match request.factor {
            Some(factor) => {
                workspace
                    .rrr
                    .factored_pencil_pairs(z, factor.as_ref(), select, threads)?
            }
            None => workspace.rrr.pairs(z, select, threads)?,
        };
        self.spectrum.set(pairs.values(), pairs.vectors());
        Ok(())
    }

    fn by_lanczos(
        &mut self,
        request: &Request<'_>,
        workspace: &mut Workspace,
    ) -> Result<(), EigenError> {
        let &Request {
            data,
            count,
            threads,
            ..
        } = request;
        let (z, lanczos) = &mut **self.sparse.get_or_insert_with(|| {
            let entries = data.pattern().positions().map(|(i, j)| (i, j, 0.0));
            Box::new((
                SparseSymmetric::from_entries(data.order(), entries),
                Lanczos::default(),
            ))
        });
        data.combine(request.y, -1.0, &mut workspace.values);
        z.set_values(&workspace.values);

        let is_over = || (request.poll)().is_err();
        let options = LanczosOptions::new()
            .tolerance(request.accuracy)
            .cancel(&is_over)
            .threads(threads);
        let Some(factor) = request.factor else {
            // A pencil has no use for the last vectors: the cuts that they gave are satisfied by now.
            let options = options.start(self.spectrum.vectors.as_ref());
            let pairs = lanczos.least(&mut SparseOperator::new(z, threads), count, &options)?;
            self.spectrum.set(pairs.values(), pairs.vectors());
            return Ok(());
        };
        let mut pencil = Pencil {
            z,
            factor: factor.as_ref(),
            scratch: &mut workspace.dense,
            threads,
        };
        let pairs = lanczos.least(&mut pencil, count, &options)?;
        self.spectrum.set(pairs.values(), pairs.vectors());
        solve_transposed(factor.as_ref(), self.spectrum.vectors.as_mut(), threads);
        Ok(())
    }
}

/// The matrix L^-1 Z L^-T, which has the pencil's eigenvalues, and L' times its vectors.
struct Pencil<'a> {
    z: &'a SparseSymmetric,
    factor: MatRef<'a>,
    scratch: &'a mut Mat,
    threads: Threads,
}

fn solve_transposed(factor: MatRef<'_>, b: MatMut<'_>, threads: Threads) {
    trsm(
        Side::Left,
        Triangle::Upper,
        Diagonal::NonUnit,
        factor.t(),
        b,
        threads,
    );
}

impl Operator for Pencil<'_> {
    fn order(&self) -> usize {
        self.z.order()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        let n = x.len();
        self.apply_block(MatRef::from_slice(x, n, 1), MatMut::from_slice(y, n, 1));
    }

    fn apply_block(&mut self, x: MatRef<'_>, mut y: MatMut<'_>) {
        self.scratch.resize(x.rows(), x.cols());
        self.scratch.as_mut().copy_from(x);
        solve_transposed(self.factor, self.scratch.as_mut(), self.threads);
        spmm(
            Side::Left,
            1.0,
            self.z,
            self.scratch.as_ref(),
            0.0,
            y.rb_mut(),
            self.threads,
        );
        trsm(
            Side::Left,
            Triangle::Lower,
            Diagonal::NonUnit,
            self.factor,
            y,
            self.threads,
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Z = y I - (the adjacency matrix of a path), in a dense block, beside Z = diag(y - 1, 2y).
    fn path(order: usize) -> Problem {
        let mut builder = Problem::builder();
        let (block, i) = (
            builder.add_block(Block::Dense(order)),
            builder.add_constraint(1.0),
        );
        for row in 0..order {
            builder.constraint_entry(i, block, row, row, 1.0);
        }
        for row in 1..order {
            builder.objective_entry(block, row - 1, row, 1.0);
        }
        let scalars = builder.add_block(Block::Diagonal(2));
        builder
            .constraint_entry(i, scalars, 0, 0, 1.0)
            .objective_entry(scalars, 0, 0, 1.0);
        builder.constraint_entry(i, scalars, 1, 1, 2.0);
        builder.build().unwrap()
    }

    #[test]
    fn both_solvers_find_the_least_pairs_of_a_path_with_and_without_a_metric() {
        for (order, is_lanczos) in [(12, false), (460, true)] {
            let (problem, mut slack_factor) = (path(order), SlackFactor::default());
            assert!(!slack_factor.factor(&problem, &[1.5], &|| Ok(())).unwrap());
            assert!(slack_factor.factor(&problem, &[3.0], &|| Ok(())).unwrap());
            for slack_factor in [None, Some(&slack_factor)] {
                let mut oracle = Oracle::new(&problem);
                oracle
                    .separate(&[0.5], slack_factor, 3, &|| Ok(()))
                    .unwrap();
                assert_eq!(oracle.blocks[0].sparse.is_some(), is_lanczos);
                let spectra: Vec<_> = oracle.spectra().collect();
                for k in 0..3 {
                    let angle = std::f64::consts::PI * (k + 1) as f64 / (order + 1) as f64;
                    let length = slack_factor.map_or(1.0, |_| 3.0 - 2.0 * angle.cos());
                    let expected = (0.5 - 2.0 * angle.cos()) / length;
                    assert!((spectra[0].values[k] - expected).abs() < 1e-8);
                    let v = spectra[0].vectors.col(k);
                    let form = 0.5 * eigencut_linalg::dot(v, v)
                        - 2.0 * eigencut_linalg::dot(&v[1..], &v[..order - 1]);
                    assert!((form - expected).abs() < 1e-8);
                }
                let expected = slack_factor.map_or([-0.5, 1.0], |_| [-0.25, 1.0 / 6.0]);
                assert_eq!(spectra[1].values, expected);
            }
        }
    }
}
