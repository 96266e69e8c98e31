//! Simple facial reduction.
//!
//! If A_k is semidefinite and b_k = 0, every feasible X has A_k X = 0, so the primal has no
//! interior. Let S = L L' be the sum of all such A_k, signed to be positive. The equations L'x = 0
//! give some entries of a vector x from the others, x = V w, and X = V W V' with a smaller W. Each
//! matrix A becomes V'AV, and those in S vanish. To undo this for the dual, a multiple of S, which
//! costs nothing, is added to Z until that is semidefinite off the face too.

use std::collections::{BTreeMap, HashMap};

use eigencut_linalg::exact::Sum;
use eigencut_linalg::{Mat, axpy};

use crate::base::{Halt, Poll};
use crate::data::{
    Block, BlockData, Nonzero, Part, PrimalBlock, PrimalMatrix, Problem, Squares, SymmetricBlock,
    sum_unless_cancelled,
};
use crate::numerics::definite;

/// The largest rank of a matrix that is tested for being semidefinite, diagonal ones apart.
const MAX_RANK: usize = 64;
/// A reduction may multiply the number of nonzeros by this, beyond `FREE_FILL`.
const MAX_GROWTH: usize = 3;
const FREE_FILL: usize = 20_000;
/// V'AV is summed in a full square if that has at most this many places for each entry of A and V'AV.
const DENSE_SHARE: usize = 4;
/// The multiple of S grows by this factor, this many times at most: to 7e10 times the size of Z.
const MULTIPLE_GROWTH: f64 = 16.0;
const MAX_GROWTH_STEPS: usize = 9;
/// The roundings that a Cholesky factorisation typically loses: these, and one for this many rows.
const MIN_ROUNDINGS: usize = 4;
const ROWS_PER_ROUNDING: usize = 8;

/// The V of one block, by rows: each row of X as a combination of the rows of W.
#[derive(Clone, Debug)]
pub(super) struct Basis {
    /// The row of X that equals each row of W, ascending.
    pub(super) kept: Vec<u32>,
    rows: Vec<Vec<(usize, f64)>>,
}

#[derive(Clone, Debug)]
pub(super) struct Face {
    before: Problem,
    /// S = A'(signs).
    signs: Vec<f64>,
    /// One for each block; a block may be left with no rows.
    pub(super) bases: Vec<Basis>,
}

impl Face {
    /// One reduction and the smaller problem, if there is one that keeps the data sparse.
    pub(super) fn find(problem: &Problem) -> Option<(Face, Problem)> {
        [MAX_RANK, 0].into_iter().find_map(|max_rank| {
            let signs = exposing_signs(problem, max_rank)?;
            let bases = problem
                .data
                .iter()
                .map(|data| Basis::of(data, &signs))
                .collect::<Option<Vec<_>>>()?;
            let blocks = || problem.data.iter().zip(&bases);
            let fill: usize = blocks().map(|(data, basis)| basis.fill(data, &signs)).sum();
            (fill <= MAX_GROWTH * problem.nonzero_count() + FREE_FILL).then_some(())?;
            let data = blocks()
                .map(|(data, basis)| basis.reduce(data, &signs))
                .collect();
            Some((
                Face {
                    before: problem.clone(),
                    signs,
                    bases,
                },
                Problem {
                    b: problem.b.clone(),
                    data,
                },
            ))
        })
    }

    /// Whether `reduced` has exactly the matrices V'AV, those of the exposing constraints included.
    /// Then V W V' is feasible for every feasible W, and has the same objective, whatever V is.
    pub(super) fn is_exact(&self, reduced: &Problem) -> bool {
        let mut blocks = self.before.data.iter().zip(&reduced.data).zip(&self.bases);
        blocks.all(|((before, after), basis)| {
            let mut kept = after.constraints().peekable();
            basis.has_congruence(before.objective(), after.objective())
                && before.constraints().all(|(i, a)| {
                    let image = kept.next_if(|&(other, _)| other == i);
                    basis.has_congruence(a, image.map_or(&[], |(_, entries)| entries))
                })
        })
    }

    /// Whether X is singular on it in other ways than by rows of zeros.
    pub(super) fn mixes_rows(&self) -> bool {
        !self.bases.iter().all(Basis::is_selection)
    }

    /// Whether every feasible X certainly lies on the face: S V = 0 in exact arithmetic, and S is
    /// proven definite on the rows that V eliminates. Otherwise S is semidefinite only to rounding.
    pub(super) fn is_certain(&self, poll: Poll<'_>) -> bool {
        self.before
            .data
            .iter()
            .zip(&self.bases)
            .all(|(data, basis)| {
                let mut sums: BTreeMap<(u32, u32), Sum> = BTreeMap::new();
                for (i, entries) in data.constraints().filter(|&(i, _)| self.signs[i] != 0.0) {
                    entries.iter().for_each(|e| {
                        sums.entry((e.col, e.row))
                            .or_default()
                            .add_product(self.signs[i], e.value)
                    });
                }
                let exact = |(&(col, row), sum): (&(u32, u32), &Sum)| {
                    sum.exact().map(|value| Nonzero { row, col, value })
                };
                let s: Option<Vec<Nonzero>> = sums.iter().map(exact).collect();
                s.is_some_and(|s| basis.is_null_space_of(&s, poll))
            })
    }

    pub(super) fn before(&self) -> &Problem {
        &self.before
    }

    pub(super) fn restore_x(&self, x: PrimalMatrix) -> PrimalMatrix {
        let blocks = self
            .bases
            .iter()
            .zip(x.blocks)
            .map(|(basis, block)| basis.expand_block(block));
        PrimalMatrix {
            blocks: blocks.collect(),
        }
    }

    /// Adds to y the least multiple of the signs, roughly, at which A'(y) + `c_weight` C +
    /// `shift` I is definite to rounding, and returns whether there is one. A larger one would only add
    /// rounding errors.
    pub(super) fn restore_y(
        &self,
        y: &mut [f64],
        c_weight: f64,
        shift: f64,
        poll: Poll<'_>,
    ) -> Result<bool, Halt> {
        let touched = |data: &&BlockData| data.ranges().any(|(i, _)| self.signs[i] != 0.0);
        let blocks: Vec<&BlockData> = self.before.data.iter().filter(touched).collect();
        let mut values = Vec::new();
        let size = blocks.iter().fold(f64::MIN_POSITIVE, |size, data| {
            data.combine(y, c_weight, &mut values);
            size.max(eigencut_linalg::max_abs(&values))
        });
        let base = y.to_vec();
        let mut holds_at = |multiple: f64| {
            y.copy_from_slice(&base);
            axpy(multiple, &self.signs, y);
            blocks.iter().all(|data| {
                data.combine(y, c_weight, &mut values);
                // What a factorisation of this order typically loses, and no more: the violation
                // that is accepted here shows in the fourth DIMACS error.
                let rounding =
                    (MIN_ROUNDINGS + data.order() / ROWS_PER_ROUNDING) as f64 * f64::EPSILON;
                let mut diagonal = data.diagonal_magnitudes(y, c_weight);
                diagonal
                    .iter_mut()
                    .for_each(|size| *size = shift + rounding * *size);
                definite::is_definite(&data.pattern().entries(&values), &diagonal, poll) == Ok(true)
            })
        };
        let multiples = std::iter::successors(Some(size.max(shift)), |multiple| {
            Some(multiple * MULTIPLE_GROWTH)
        });
        let found = multiples
            .take(MAX_GROWTH_STEPS + 1)
            .find(|&multiple| holds_at(multiple));
        let multiple = match found {
            Some(multiple) if holds_at(multiple / MULTIPLE_GROWTH.sqrt()) => {
                multiple / MULTIPLE_GROWTH.sqrt()
            }
            Some(multiple) => multiple,
            // The violation falls as the multiple grows, and the rounding errors rise with it.
            None => size / f64::EPSILON.sqrt(),
        };
        y.copy_from_slice(&base);
        axpy(multiple, &self.signs, y);
        poll().map(|()| found.is_some())
    }
}

fn is_diagonal(entries: &[Nonzero]) -> bool {
    entries.iter().all(|e| e.row == e.col)
}

/// +1 or -1 for each semidefinite constraint with b_k = 0, and 0 for the others.
fn exposing_signs(problem: &Problem, max_rank: usize) -> Option<Vec<f64>> {
    let mut signs: Vec<Option<f64>> = problem
        .b
        .iter()
        .map(|&b| (b == 0.0).then_some(0.0))
        .collect();
    let vector_blocks = problem
        .data
        .iter()
        .filter(|data| data.shape.vector_cones().is_some());
    vector_blocks
        .flat_map(BlockData::ranges)
        .for_each(|(i, _)| signs[i] = None);
    for (i, a) in problem.data.iter().flat_map(BlockData::constraints) {
        let sign = a[0].value.signum();
        signs[i] = signs[i]
            .filter(|&so_far| so_far != -sign)
            .map(|_| sign)
            .filter(|_| {
                a.iter().all(|e| e.row != e.col || e.value * sign > 0.0) && a[0].row == a[0].col
            });
    }
    for (i, a) in problem.data.iter().flat_map(BlockData::constraints) {
        signs[i].take_if(|_| !is_diagonal(a) && Squares::of(a, max_rank).is_none());
    }
    let signs: Vec<f64> = signs.into_iter().map(|sign| sign.unwrap_or(0.0)).collect();
    signs.iter().any(|&sign| sign != 0.0).then_some(signs)
}

impl Basis {
    fn of(data: &BlockData, signs: &[f64]) -> Option<Basis> {
        let exposing = || data.constraints().filter(|&(i, _)| signs[i] != 0.0);
        let mut dropped = vec![false; data.order()];
        for entry in exposing()
            .filter(|(_, a)| is_diagonal(a))
            .flat_map(|(_, a)| a)
        {
            dropped[entry.row as usize] = true;
        }
        let signed = exposing().flat_map(|(i, a)| {
            a.iter().map(move |e| Nonzero {
                value: signs[i] * e.value,
                ..*e
            })
        });
        let mut rest: Vec<Nonzero> = signed
            .filter(|e| !dropped[e.row as usize] && !dropped[e.col as usize])
            .collect();
        Nonzero::compress(&mut rest);
        let squares = if rest.is_empty() {
            None
        } else {
            Some(Squares::of(&rest, MAX_RANK)?)
        };
        if let Some(squares) = &squares {
            squares
                .pivots
                .iter()
                .for_each(|&pivot| dropped[squares.rows[pivot] as usize] = true);
        }

        let kept: Vec<u32> = (0..data.order() as u32)
            .filter(|&row| !dropped[row as usize])
            .collect();
        let mut rows = vec![Vec::new(); data.order()];
        for (local, &row) in kept.iter().enumerate() {
            rows[row as usize].push((local, 1.0));
        }
        if let Some(squares) = &squares {
            // Back substitution in L'x = 0: a column of L is zero at the earlier pivots.
            for (l, &pivot) in squares.columns.iter().zip(&squares.pivots).rev() {
                let mut sum = vec![0.0; kept.len()];
                for (&row, value) in squares.rows.iter().zip(l) {
                    rows[row as usize]
                        .iter()
                        .for_each(|&(local, v)| sum[local] -= value / l[pivot] * v);
                }
                rows[squares.rows[pivot] as usize] = sum
                    .into_iter()
                    .enumerate()
                    .filter(|&(_, v)| v != 0.0)
                    .collect();
            }
        }
        Some(Basis { kept, rows })
    }

    /// A bound on the nonzeros of the reduced block.
    fn fill(&self, data: &BlockData, signs: &[f64]) -> usize {
        let others = data
            .constraints()
            .filter(|&(i, _)| signs[i] == 0.0)
            .flat_map(|(_, a)| a);
        let terms = |e: &Nonzero| {
            let (left, right) = (
                self.rows[e.row as usize].len(),
                self.rows[e.col as usize].len(),
            );
            if e.row == e.col {
                left * (left + 1) / 2
            } else {
                left * right
            }
        };
        data.objective().iter().chain(others).map(terms).sum()
    }

    fn reduce(&self, data: &BlockData, signs: &[f64]) -> BlockData {
        let order = self.kept.len();
        let shape = match data.shape {
            Block::Dense(_) => Block::Dense(order),
            Block::Vector(_) => return data.clone(),
            Block::Diagonal(_) => Block::Diagonal(order),
        };
        let mut block = BlockData::new(shape, self.congruence(data.objective()));
        for (i, a) in data.constraints().filter(|&(i, _)| signs[i] == 0.0) {
            block.push(i, self.congruence(a));
        }
        block
    }

    /// Calls `add(i, j, [u, v, a])` for each term u v a of an entry of the lower triangle of V'AV.
    fn for_each_term(&self, a: &[Nonzero], mut add: impl FnMut(usize, usize, [f64; 3])) {
        for entry in a {
            let (left, right) = (
                &self.rows[entry.row as usize],
                &self.rows[entry.col as usize],
            );
            let is_diagonal = entry.row == entry.col;
            for (first, &(j, v)) in right.iter().enumerate() {
                for &(i, u) in &left[if is_diagonal { first } else { 0 }..] {
                    let twice = if i == j && !is_diagonal { 2.0 } else { 1.0 };
                    add(i, j, [twice * u, v, entry.value]);
                }
            }
        }
    }

    /// Whether S is semidefinite, with exactly the range of V as its null space.
    fn is_null_space_of(&self, s: &[Nonzero], poll: Poll<'_>) -> bool {
        let mut products = HashMap::<_, Sum>::new();
        for entry in s {
            let (i, j) = entry.at();
            for (row, other) in [(i, j), (j, i)].into_iter().take(1 + usize::from(i != j)) {
                self.rows[other].iter().for_each(|&(col, v)| {
                    products
                        .entry((row, col))
                        .or_default()
                        .add_product(entry.value, v)
                });
            }
        }
        let is_eliminated = |row: u32| self.kept.binary_search(&row).is_err();
        let corner: Vec<Nonzero> = s
            .iter()
            .copied()
            .filter(|e| is_eliminated(e.row) && is_eliminated(e.col))
            .collect();
        let pivots = corner
            .iter()
            .filter(|e| e.row == e.col && e.value > 0.0)
            .count();
        products.values().all(|sum| sum.is_zero())
            && pivots + self.kept.len() == self.rows.len()
            && definite::is_proven_semidefinite(&corner, &vec![0.0; self.rows.len()], poll)
                == Ok(true)
    }

    /// Whether V'AV is `image` in exact arithmetic.
    fn has_congruence(&self, a: &[Nonzero], image: &[Nonzero]) -> bool {
        let order = self.kept.len();
        let is_dense = order * order <= DENSE_SHARE * (a.len() + image.len());
        let (mut square, mut scattered) = (
            vec![Sum::default(); if is_dense { order * order } else { 0 }],
            HashMap::<_, Sum>::new(),
        );
        let mut add = |i: usize, j: usize, weight: f64, value: f64| {
            let place = i.min(j) * order + i.max(j);
            let sum = if is_dense {
                &mut square[place]
            } else {
                scattered.entry(place).or_default()
            };
            sum.add_product(weight, value);
        };
        image
            .iter()
            .for_each(|e| add(e.at().0, e.at().1, -1.0, e.value));
        self.for_each_term(a, |i, j, [u, v, value]| {
            let is_exact = u.abs() == 1.0 || Sum::of_products([(u, v)]).exact().is_some();
            add(i, j, if is_exact { u * v } else { f64::NAN }, value);
        });
        square
            .iter()
            .chain(scattered.values())
            .all(|sum| sum.is_zero())
    }

    /// V'AV.
    fn congruence(&self, a: &[Nonzero]) -> Vec<Nonzero> {
        let mut terms = Vec::with_capacity(a.len());
        self.for_each_term(a, |i, j, [u, v, value]| {
            terms.push(Nonzero::new(i, j, u * v * value))
        });
        terms.sort_by_key(Nonzero::position);
        let sum = |group: &[Nonzero]| {
            let value = sum_unless_cancelled(group.iter().map(|e| e.value))?;
            Some(Nonzero { value, ..group[0] })
        };
        terms
            .chunk_by(|a, b| a.position() == b.position())
            .filter_map(sum)
            .collect()
    }

    /// V w.
    pub(super) fn expand(&self, w: &[f64]) -> Vec<f64> {
        self.rows
            .iter()
            .map(|row| row.iter().map(|&(local, v)| v * w[local]).sum())
            .collect()
    }

    /// V M, transposed, for a matrix M that is given transposed.
    fn expand_columns(&self, matrix: &Mat) -> Mat {
        let mut expanded = Mat::zeros(matrix.rows(), self.rows.len());
        for (j, row) in self.rows.iter().enumerate() {
            row.iter()
                .for_each(|&(local, v)| axpy(v, matrix.col(local), expanded.col_mut(j)));
        }
        expanded
    }

    /// The number of rows of X that depend on each row of W.
    fn uses(&self) -> Vec<usize> {
        let mut uses = vec![0; self.kept.len()];
        self.rows
            .iter()
            .flatten()
            .for_each(|&(local, _)| uses[local] += 1);
        uses
    }

    /// Whether V only picks rows, so that X is W with zero rows added.
    pub(super) fn is_selection(&self) -> bool {
        self.rows.iter().map(Vec::len).sum::<usize>() == self.kept.len()
    }

    /// V W V'.
    fn expand_block(&self, block: PrimalBlock) -> PrimalBlock {
        let uses = self.uses();
        if self.is_selection() {
            let mut parts = block.parts;
            parts
                .iter_mut()
                .flat_map(|part| &mut part.rows)
                .for_each(|row| *row = self.kept[*row as usize]);
            return PrimalBlock::new(self.rows.len(), parts);
        }
        if block
            .parts
            .iter()
            .any(|part| matches!(part.matrix, SymmetricBlock::Dense(_)))
        {
            let half = self.expand_columns(&block.to_dense()).as_ref().t().to_mat();
            let mut full = self.expand_columns(&half);
            eigencut_linalg::mirror_lower(full.as_mut());
            return SymmetricBlock::Dense(full).into();
        }
        // A diagonal entry of W that other rows depend on becomes a term of its own.
        let mut diagonal = vec![0.0; self.rows.len()];
        let mut terms: Vec<(f64, Vec<(u32, f64)>)> = Vec::new();
        for Part { rows, matrix } in &block.parts {
            let SymmetricBlock::Terms {
                diagonal: own,
                factor,
                weights,
            } = matrix
            else {
                continue;
            };
            for (k, &weight) in weights.iter().enumerate() {
                terms.push((
                    weight,
                    rows.iter()
                        .enumerate()
                        .map(|(j, &row)| (row, factor[(k, j)]))
                        .collect(),
                ));
            }
            for (&row, &value) in rows.iter().zip(own).filter(|&(_, &value)| value != 0.0) {
                match uses[row as usize] {
                    1 => diagonal[self.kept[row as usize] as usize] = value,
                    _ => terms.push((value, vec![(row, 1.0)])),
                }
            }
        }
        let mut factor = Mat::zeros(terms.len(), self.kept.len());
        for (k, (_, vector)) in terms.iter().enumerate() {
            vector
                .iter()
                .for_each(|&(row, value)| factor[(k, row as usize)] = value);
        }
        let weights = terms.iter().map(|term| term.0).collect();
        SymmetricBlock::Terms {
            diagonal,
            factor: self.expand_columns(&factor),
            weights,
        }
        .into()
    }
}
