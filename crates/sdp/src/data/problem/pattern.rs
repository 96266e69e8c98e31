//! The sparsity pattern that the matrices of a block share, and its connected components.

use std::sync::OnceLock;

use eigencut_linalg::supernodal::LowerPattern;
use eigencut_linalg::{Mat, SparseSymmetric};

use super::{FactorCost, Nonzero};
use crate::base::{Halt, NEVER_HALT, Poll};
use crate::data::Short;

/// Positions in a lower triangle, column by column. Each column starts with its diagonal.
#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    /// Column j holds `rows[starts[j]..starts[j + 1]]`, ascending.
    pub(crate) starts: Short<usize, 3>,
    pub(crate) rows: Short<u32>,
    /// The position of each nonzero from which the pattern was made.
    pub(crate) slots: Short<u32>,
    factor_cost: OnceLock<FactorCost>,
}

impl Pattern {
    /// The union of the diagonal and these entries, in time linear in their number but for the
    /// sorting of each column.
    pub(crate) fn of(order: usize, nonzeros: &[Nonzero]) -> Self {
        let mut bounds = vec![0; order + 1];
        for entry in nonzeros {
            bounds[entry.col as usize + 1] += 1;
        }
        for col in 0..order {
            bounds[col + 1] += bounds[col];
        }
        let mut by_column = vec![(0, 0); nonzeros.len()];
        let mut next = bounds.clone();
        for (k, entry) in nonzeros.iter().enumerate() {
            by_column[next[entry.col as usize]] = (k as u32, entry.row);
            next[entry.col as usize] += 1;
        }

        let (mut starts, mut rows) = (vec![0], Vec::new());
        let mut slots = vec![0; nonzeros.len()];
        let mut seen_in = vec![usize::MAX; order];
        let mut slot_of = vec![0; order];
        for col in 0..order {
            let column = &by_column[bounds[col]..bounds[col + 1]];
            let start = rows.len();
            for row in column.iter().map(|&(_, row)| row).chain([col as u32]) {
                if std::mem::replace(&mut seen_in[row as usize], col) != col {
                    rows.push(row);
                }
            }
            rows[start..].sort_unstable();
            for slot in start..rows.len() {
                slot_of[rows[slot] as usize] = slot as u32;
            }
            for &(k, row) in column {
                slots[k as usize] = slot_of[row as usize];
            }
            starts.push(rows.len());
        }
        Pattern {
            starts: Short::from_slice(&starts),
            rows: Short::from_slice(&rows),
            slots: Short::from_slice(&slots),
            factor_cost: OnceLock::new(),
        }
    }

    /// The number of positions.
    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    /// (row, col) of each position.
    pub(crate) fn positions(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        let rows = &self.rows[..];
        self.starts
            .windows(2)
            .enumerate()
            .flat_map(move |(col, span)| {
                rows[span[0]..span[1]]
                    .iter()
                    .map(move |&row| (row as usize, col))
            })
    }

    /// The same positions, for an ordering or a factorisation.
    pub(crate) fn to_lower(&self) -> LowerPattern {
        LowerPattern {
            starts: self.starts.to_vec(),
            rows: self.rows.to_vec(),
        }
    }

    /// A sparse matrix of zeros on the positions.
    pub(crate) fn to_sparse(&self) -> SparseSymmetric {
        SparseSymmetric::from_entries(
            self.starts.len() - 1,
            self.positions().map(|(i, j)| (i, j, 0.0)),
        )
    }

    /// What it takes to factor a matrix with this pattern; found on first use.
    pub(crate) fn factor_cost(&self) -> FactorCost {
        (self.factor_cost_while(NEVER_HALT)).expect("nothing halts it")
    }

    pub(crate) fn factor_cost_while(&self, poll: Poll<'_>) -> Result<FactorCost, Halt> {
        if let Some(&cost) = self.factor_cost.get() {
            return Ok(cost);
        }
        let cost = FactorCost::of(self, poll)?;
        Ok(*self.factor_cost.get_or_init(|| cost))
    }

    /// The entries of that factor.
    pub(crate) fn factor_size(&self) -> usize {
        self.factor_cost().entries as usize
    }

    /// Sets `out` to the lower triangle that has `values` at the positions.
    pub(crate) fn fill(&self, values: &[f64], out: &mut Mat) {
        let order = self.starts.len() - 1;
        out.resize(order, order);
        let entries = out.as_mut_slice();
        self.positions()
            .zip(values)
            .for_each(|((row, col), &value)| entries[col * order + row] = value);
    }

    /// The matrix that has `values` at the positions.
    pub(crate) fn entries(&self, values: &[f64]) -> Vec<Nonzero> {
        let entries = self.positions().zip(values);
        entries
            .map(|((row, col), &value)| Nonzero::new(row, col, value))
            .collect()
    }
}

/// The connected components of a graph that have several vertices, by least vertex, and then
/// the vertices that are alone. Every list is ascending.
pub(crate) fn components(
    order: usize,
    edges: impl Iterator<Item = (usize, usize)>,
) -> (Vec<Vec<u32>>, Vec<u32>) {
    fn root(parent: &mut [usize], mut vertex: usize) -> usize {
        while parent[vertex] != vertex {
            parent[vertex] = parent[parent[vertex]];
            vertex = parent[vertex];
        }
        vertex
    }
    let mut parent: Vec<usize> = (0..order).collect();
    let mut is_joined = vec![false; order];
    edges.filter(|(i, j)| i != j).for_each(|(i, j)| {
        (is_joined[i], is_joined[j]) = (true, true);
        let (i, j) = (root(&mut parent, i), root(&mut parent, j));
        parent[i.max(j)] = i.min(j);
    });
    let mut groups: Vec<Vec<u32>> = Vec::new();
    let mut group_of = vec![0; order];
    for vertex in (0..order).filter(|&vertex| is_joined[vertex]) {
        let least = root(&mut parent, vertex);
        if least == vertex {
            group_of[vertex] = groups.len();
            groups.push(Vec::new());
        }
        groups[group_of[least]].push(vertex as u32);
    }
    (
        groups,
        (0..order as u32)
            .filter(|&vertex| !is_joined[vertex as usize])
            .collect(),
    )
}

/// For disjoint groups of rows: the group of each row, and its index there.
pub(crate) struct Places(Vec<(u32, u32)>);

impl Places {
    const NO_GROUP: u32 = u32::MAX;

    pub(crate) fn of<'a>(order: usize, groups: impl IntoIterator<Item = &'a Vec<u32>>) -> Self {
        let mut places = vec![(Self::NO_GROUP, 0); order];
        for (group, rows) in groups.into_iter().enumerate() {
            for (local, &row) in rows.iter().enumerate() {
                places[row as usize] = (group as u32, local as u32);
            }
        }
        Places(places)
    }

    /// The group that holds both ends of an entry, if one does, and the entry in its numbering.
    pub(crate) fn localise(&self, entry: &Nonzero) -> Option<(usize, Nonzero)> {
        let ((group, i), (other, j)) = (self.0[entry.row as usize], self.0[entry.col as usize]);
        (group == other && group != Self::NO_GROUP).then(|| {
            (
                group as usize,
                Nonzero::new(i as usize, j as usize, entry.value),
            )
        })
    }
}
