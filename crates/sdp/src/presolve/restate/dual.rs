//! Swaps the sides of the duality, where that leaves the smaller linear system.
//!
//! The new X is the old Z, followed by y as free entries, and there is one constraint for each entry
//! of Z = A'(y) - C. The new Z is then the old X.
//!
//! A cone in which each entry of Z is a multiple of an entry of y of its own, plus a constant, is a
//! matrix or vector variable. It needs no constraints, and those entries of y need no places: they
//! are read from the new X.

use std::cmp::Reverse;
use std::ops::Range;

use eigencut_linalg::{Mat, mirror_lower};

use super::elimination::system_order;
use crate::base::memory;
use crate::data::{
    Block, BlockData, Nonzero, PrimalBlock, PrimalMatrix, Problem, SymmetricBlock, VectorCones,
};
use crate::numerics::packed::dimension;
use crate::numerics::triangle;

/// A smaller system costs too little to matter.
const MIN_ORDER: usize = 100;
/// The other side must have at most this share of the order: less, if that side alone has free
/// entries, which cost accuracy.
const MAX_SHARE: f64 = 0.8;
const MAX_SHARE_WITH_NEW_FREE_ENTRIES: f64 = 0.4;
/// What the new problem takes for each of its entries and constraints while it is built.
const ENTRY_BYTES: f64 = 120.0;

/// An entry of y is (Z + `shift`) / `slope` at this place.
#[derive(Clone, Copy, Debug)]
struct Source {
    block: usize,
    row: u32,
    col: u32,
    slope: f64,
    shift: f64,
}

#[derive(Debug)]
pub(super) struct Dual {
    /// It has the same blocks, but that those of free entries are empty, and then one for y.
    pub(super) dual: Problem,
    sources: Vec<Source>,
    /// The block, row and column of the entry of Z that each constraint stands for.
    places: Vec<(usize, u32, u32)>,
    /// Each old block of free entries, with the constraints that its rows became.
    equalities: Vec<(usize, Range<usize>)>,
    /// The old objective is this less the new one.
    pub(super) constant: f64,
}

/// Where each entry of y can be read from Z. The largest cones choose first.
fn variables(problem: &Problem) -> Vec<Option<Source>> {
    let cone_dimension = |data: &BlockData| match data.shape {
        Block::Dense(order) => triangle(order),
        Block::Diagonal(_) => 1,
        Block::Vector(cones) => cones.size,
    };
    let is_candidate = |data: &BlockData| {
        let size = cone_dimension(data);
        !data.shape.is_free() && data.order() > 0 && size <= data.ranges().len()
    };
    let mut blocks: Vec<_> = problem
        .data
        .iter()
        .enumerate()
        .filter(|(_, data)| is_candidate(data))
        .collect();
    blocks.sort_by_key(|(_, data)| Reverse(cone_dimension(data)));
    let mut sources = vec![None; problem.b.len()];
    for (block, data) in blocks
        .into_iter()
        .filter(|(_, data)| data.pattern().len() == dimension(data.shape))
    {
        let (entries, costs) = (data.by_position(), data.objective_by_position());
        let positions: Vec<_> = data.pattern().positions().enumerate().collect();
        for cone in positions.chunks(cone_dimension(data)) {
            let mut claim =
                |&(position, (row, col)): &(usize, (usize, usize))| match entries[position] {
                    [(i, slope)] if sources[i as usize].is_none() => {
                        let (row, col, shift) = (row as u32, col as u32, costs[position]);
                        sources[i as usize] = Some(Source {
                            block,
                            row,
                            col,
                            slope,
                            shift,
                        });
                        true
                    }
                    _ => false,
                };
            if let Some(claimed) = cone.iter().position(|position| !claim(position)) {
                cone[..claimed]
                    .iter()
                    .for_each(|&(position, _)| sources[entries[position][0].0 as usize] = None);
            }
        }
    }
    sources
}

/// The entries of y that stand only in inequalities, and there only beside those of the matrix blocks,
/// as t does in |X_ij| <= t. A sparse factor takes them first, and they add nothing to its dense part.
fn epigraph_count(problem: &Problem) -> usize {
    let (mut is_in_matrix, mut is_tied) =
        (vec![false; problem.b.len()], vec![false; problem.b.len()]);
    for data in &problem.data {
        match data.shape {
            Block::Dense(_) => data.ranges().for_each(|(i, _)| is_in_matrix[i] = true),
            Block::Vector(_) => data.ranges().for_each(|(i, _)| is_tied[i] = true),
            Block::Diagonal(_) => (),
        }
    }
    for data in &problem.data {
        let Block::Diagonal(_) = data.shape else {
            continue;
        };
        for row in data.by_position().iter() {
            let others = || {
                row.iter()
                    .map(|e| e.0 as usize)
                    .filter(|&i| !is_in_matrix[i])
            };
            if others().count() > 1 {
                others().for_each(|i| is_tied[i] = true);
            }
        }
    }
    let is_epigraph = |&i: &usize| !is_in_matrix[i] && !is_tied[i];
    (0..problem.b.len()).filter(is_epigraph).count()
}

impl Dual {
    pub(super) fn if_cheaper(problem: &Problem) -> Option<(Self, Problem)> {
        let m = problem.b.len();
        let equalities: Vec<usize> = problem
            .free_blocks()
            .flat_map(|(_, data)| data.sharers())
            .collect();
        let own = system_order(m - epigraph_count(problem), &equalities);
        let entries: usize = problem.blocks().map(dimension).sum();
        (own >= MIN_ORDER && entries.saturating_sub(m) < own).then_some(())?;

        let sources = variables(problem);
        let lengths = problem.constraint_lengths();
        let free: Vec<usize> = (0..m)
            .filter(|&i| sources[i].is_none())
            .map(|i| lengths[i])
            .collect();
        let constraints = entries - (m - free.len());
        let other = system_order(constraints, &free);
        let share = match equalities.is_empty() && !free.is_empty() {
            true => MAX_SHARE_WITH_NEW_FREE_ENTRIES,
            false => MAX_SHARE,
        };
        let bytes = ENTRY_BYTES * (problem.nonzero_count() + 2 * constraints) as f64;
        (other as f64 <= share * own as f64 && memory::shortage(bytes).is_none()).then_some(())?;
        let dual = Dual::new(problem, sources);
        let problem = dual.dual.clone();
        Some((dual, problem))
    }

    fn new(problem: &Problem, sources: Vec<Option<Source>>) -> Self {
        let (last, mut free) = (problem.data.len(), 0);
        let placed = |source: Option<Source>| {
            source.unwrap_or_else(|| {
                free += 1;
                Source {
                    block: last,
                    row: free - 1,
                    col: free - 1,
                    slope: 1.0,
                    shift: 0.0,
                }
            })
        };
        let sources: Vec<Source> = sources.into_iter().map(placed).collect();
        // Adds `value` times y_i to a new matrix, and returns the constant that this leaves out.
        let mut blocks = vec![Vec::new(); last + 1];
        let mut add = |matrix: Option<usize>, source: &Source, value: f64| {
            let Source {
                block,
                row,
                col,
                slope,
                shift,
            } = *source;
            let value = value / slope;
            let entry = Nonzero {
                row,
                col,
                value: if row == col { value } else { 0.5 * value },
            };
            blocks[block].push((matrix, entry));
            value * shift
        };
        let constant = -sources
            .iter()
            .zip(&problem.b)
            .map(|(source, b)| add(None, source, -b))
            .sum::<f64>();

        let (mut b, mut places, mut equalities) = (Vec::new(), Vec::new(), Vec::new());
        for (block, data) in problem.data.iter().enumerate() {
            let (first, order) = (b.len(), data.order());
            let (entries, costs) = (data.by_position(), data.objective_by_position());
            let mut positions = data.pattern().positions().enumerate().peekable();
            let end = |col: usize| match data.shape {
                Block::Dense(_) => order,
                Block::Diagonal(_) | Block::Vector(_) => col + 1,
            };
            for (row, col) in (0..order).flat_map(|col| (col..end(col)).map(move |row| (row, col)))
            {
                let position = positions.next_if(|position| position.1 == (row, col));
                let (terms, mut rhs) =
                    position.map_or((&[][..], 0.0), |(k, _)| (&entries[k], costs[k]));
                let own = Source {
                    block,
                    row: row as u32,
                    col: col as u32,
                    slope: 1.0,
                    shift: 0.0,
                };
                let is_own = |source: &Source| {
                    (source.block, source.row, source.col) == (block, own.row, own.col)
                };
                if terms
                    .first()
                    .is_some_and(|term| is_own(&sources[term.0 as usize]))
                {
                    continue;
                }
                for &(i, value) in terms {
                    rhs -= add(Some(b.len()), &sources[i as usize], value);
                }
                if !data.shape.is_free() {
                    add(Some(b.len()), &own, -1.0);
                }
                b.push(rhs);
                places.push((block, own.row, own.col));
            }
            if data.shape.is_free() {
                equalities.push((block, first..b.len()));
            }
        }
        let shapes = problem.blocks().map(|shape| {
            if shape.is_free() {
                Block::Diagonal(0)
            } else {
                shape
            }
        });
        let for_y = if free > 0 {
            Block::Vector(VectorCones::free(free as usize))
        } else {
            Block::Diagonal(0)
        };
        let data = shapes
            .chain([for_y])
            .zip(blocks)
            .map(|(shape, entries)| BlockData::from_entries(shape, entries));
        Dual {
            dual: Problem {
                b,
                data: data.collect(),
            },
            sources,
            places,
            equalities,
            constant,
        }
    }

    /// The new X, from the old y. An inequality that y breaks gets no slack.
    pub(super) fn carry_x(&self, y: &[f64]) -> PrimalMatrix {
        let zero = |shape: Block| match shape {
            Block::Dense(order) => SymmetricBlock::Dense(Mat::zeros(order, order)),
            Block::Diagonal(_) | Block::Vector(_) => {
                SymmetricBlock::diagonal(vec![0.0; shape.order()])
            }
        };
        let mut x = PrimalMatrix::from_blocks(self.dual.blocks().map(zero));
        let set = |x: &mut PrimalMatrix, (block, row, col): (usize, u32, u32), value: f64| {
            let value = match self.dual.data[block].shape {
                // It held equalities.
                Block::Diagonal(0) => return,
                Block::Diagonal(_) => value.max(0.0),
                Block::Dense(_) | Block::Vector(_) => value,
            };
            x.blocks[block].add(row as usize, col as usize, value);
        };
        for (source, y) in self.sources.iter().zip(y) {
            let place = (source.block, source.row, source.col);
            set(&mut x, place, source.slope * y - source.shift);
        }
        // Each other entry is what its own constraint lacks.
        let mut lacking: Vec<f64> = self.dual.b.iter().map(|b| -b).collect();
        for (data, block) in self.dual.data.iter().zip(&x.blocks) {
            data.add_traces(&block.sample(data.pattern()), &mut lacking);
        }
        for (&place, value) in self.places.iter().zip(lacking) {
            set(&mut x, place, value);
        }
        x
    }

    /// The new y, from the old X.
    pub(super) fn carry_y(&self, x: &PrimalMatrix) -> Vec<f64> {
        let entry = |&(block, row, col): &(usize, u32, u32)| {
            let multiplicity = if row == col { 1.0 } else { 2.0 };
            -multiplicity * x.get(block, row as usize, col as usize)
        };
        self.places.iter().map(entry).collect()
    }

    /// The old y, from the new X.
    pub(super) fn restore_y(&self, x: &PrimalMatrix, weight: f64) -> Vec<f64> {
        let entry = |source: &Source| {
            (x.get(source.block, source.row as usize, source.col as usize) + weight * source.shift)
                / source.slope
        };
        self.sources.iter().map(entry).collect()
    }

    /// The old X, from the new y.
    pub(super) fn restore_x(&self, y: &[f64], weight: f64) -> PrimalMatrix {
        let slack = |data: &BlockData| match data.shape {
            Block::Dense(_) => {
                let mut z = Mat::default();
                data.combine_dense(y, -weight, &mut z);
                mirror_lower(z.as_mut());
                SymmetricBlock::Dense(z)
            }
            Block::Diagonal(_) | Block::Vector(_) => {
                let mut z = Vec::new();
                data.combine(y, -weight, &mut z);
                SymmetricBlock::diagonal(z)
            }
        };
        let mut x =
            PrimalMatrix::from_blocks(self.dual.data[..self.dual.data.len() - 1].iter().map(slack));
        for (block, constraints) in &self.equalities {
            x.blocks[*block] =
                PrimalBlock::of_vector(y[constraints.clone()].iter().map(|y| -y).collect());
        }
        x
    }
}
