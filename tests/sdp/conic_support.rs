//! Random conic models in small integers, whose answers are known exactly, and tests of their points.

use eigencut_linalg::dot;
use eigencut_linalg::random::SplitMix;
use eigencut_sdp::conic::{Cone, Model, ModelBuilder, Point, Sense};

/// The share of the data's size by which a point may miss a cone or an equation.
pub(crate) const SLACK: f64 = 1e-6;

/// A model in dense form, with its objective as one to minimise.
#[derive(Clone)]
pub(crate) struct Dense {
    pub(crate) cones: Vec<Cone>,
    pub(crate) columns: Vec<Vec<f64>>,
    pub(crate) b: Vec<f64>,
    pub(crate) c: Vec<f64>,
    /// -1 if the model maximises -c'x.
    pub(crate) sign: f64,
    pub(crate) constant: f64,
}

pub(crate) struct Dice(SplitMix);

impl Dice {
    pub(crate) fn new(seed: u64) -> Self {
        Dice(SplitMix::new(seed))
    }

    fn below(&mut self, count: usize) -> usize {
        (self.0.bits() % count as u64) as usize
    }

    fn integers(&mut self, count: usize, limit: usize) -> Vec<f64> {
        (0..count)
            .map(|_| self.below(2 * limit + 1) as f64 - limit as f64)
            .collect()
    }

    /// One to `most` cones of any kind, and then two inequalities, which the recipes adjust.
    pub(crate) fn cones(&mut self, most: usize) -> Vec<Cone> {
        let cones = (0..=self.below(most)).map(|_| match self.below(5) {
            0 => Cone::Zero(1 + self.below(2)),
            1 => Cone::Nonnegative(self.below(4)),
            2 => Cone::SecondOrder(1 + self.below(5)),
            3 => Cone::RotatedSecondOrder(2 + self.below(4)),
            _ => Cone::Semidefinite(1 + self.below(4)),
        });
        cones.chain([Cone::Nonnegative(2)]).collect()
    }

    /// s in the cone and z in its dual, strictly complementary.
    fn complementary(&mut self, cone: Cone) -> [Vec<f64>; 2] {
        let size = cone.row_count();
        let padded = |head: &[f64]| [head, &vec![0.0; size - head.len()]].concat();
        let mut pair = match (cone, self.below(3)) {
            (Cone::Zero(_), _) => return [padded(&[]), self.integers(size, 3)],
            (Cone::Semidefinite(order), _) => return self.complementary_matrices(order),
            (Cone::Nonnegative(_), shift) => {
                [0, 1].map(|side| (0..size).map(|i| ((i + shift + side) % 2) as f64).collect())
            }
            (Cone::SecondOrder(2), 1..) => [padded(&[1.0, 1.0]), padded(&[2.0, -2.0])],
            (Cone::SecondOrder(3..), 1..) => [padded(&[5.0, 3.0, 4.0]), padded(&[5.0, -3.0, -4.0])],
            (Cone::RotatedSecondOrder(2), 1..) => [padded(&[1.0, 0.0]), padded(&[0.0, 3.0])],
            (Cone::RotatedSecondOrder(_), 1..) => {
                [padded(&[1.0, 2.0, 2.0]), padded(&[2.0, 1.0, -2.0])]
            }
            _ => [interior(&[cone]), padded(&[])],
        };
        pair.rotate_left(self.below(2));
        pair
    }

    /// The columns of a multiple of a reflection are orthogonal, and are shared between s and z.
    fn complementary_matrices(&mut self, order: usize) -> [Vec<f64>; 2] {
        let (mut v, rank) = (self.integers(order, 1), self.below(order + 1));
        v[0] = 1.0;
        let h = |i: usize, k: usize| f64::from(u8::from(i == k)) * dot(&v, &v) - 2.0 * v[i] * v[k];
        [(0..rank, 1.0), (rank..order, 2.0)].map(|(terms, off_diagonal)| {
            let entry = |(i, j)| {
                let sum: f64 = terms.clone().map(|k| h(i, k) * h(j, k)).sum();
                if i == j { sum } else { off_diagonal * sum }
            };
            triangle(order).map(entry).collect()
        })
    }

    /// Random data with columns that are orthogonal to `normal`, whose last entry is 1.
    fn orthogonal_to(&mut self, cones: &[Cone], normal: &[f64]) -> Dense {
        let (rows, equalities) = (normal.len(), equalities(cones));
        let count = equalities + 1 + self.below((rows - equalities) / 2);
        let columns = (0..count).map(|_| {
            let mut column = self.integers(rows, 2);
            column[rows - 1] -= dot(&column, normal);
            column
        });
        Dense {
            cones: cones.to_vec(),
            columns: columns.collect(),
            b: Vec::new(),
            c: Vec::new(),
            sign: [1.0, -1.0][self.below(2)],
            constant: self.integers(1, 3)[0],
        }
    }

    /// A model with strictly feasible points on both sides, and its optimum.
    pub(crate) fn solvable(&mut self, cones: &[Cone]) -> (Dense, f64) {
        let pairs: Vec<_> = cones.iter().map(|&cone| self.complementary(cone)).collect();
        let [mut s, mut z] = [0, 1].map(|side| {
            pairs
                .iter()
                .flat_map(|pair| pair[side].clone())
                .collect::<Vec<_>>()
        });
        let (last, mut inner_s) = (s.len() - 1, interior(cones));
        let mut inner_z = inner_s.clone();
        (s[last - 1], z[last - 1], s[last], z[last], inner_z[last]) = (1.0, 0.0, 0.0, 1.0, 2.0);
        // Both inner points are feasible if the first column leads from s to one of them, and all
        // columns are orthogonal to the way from z to the other.
        let way = difference(&inner_z, &z);
        match dot(&difference(&s, &inner_s), &way) {
            excess @ 0.0.. => inner_s[last] += excess,
            lack => s[last - 1] -= lack,
        }
        let mut data = self.orthogonal_to(cones, &way);
        data.columns[0] = difference(&s, &inner_s);
        let x = self.integers(data.columns.len(), 2);
        data.b = difference(&data.times(&x), &negated(&s));
        data.c = negated(&data.transposed_times(&z));
        let optimum = data.sign * dot(&data.c, &x) + data.constant;
        (data, optimum)
    }

    /// A model with a certificate of infeasibility inside the dual cone, and a feasible dual.
    pub(crate) fn infeasible(&mut self, cones: &[Cone]) -> Dense {
        let ray = interior(cones);
        let mut data = self.orthogonal_to(cones, &ray);
        data.b = self.integers(ray.len(), 2);
        data.b[ray.len() - 1] -= dot(&data.b, &ray) + 1.0;
        let mut z = ray;
        *z.last_mut().unwrap() += 1.0;
        data.c = negated(&data.transposed_times(&z));
        data
    }

    /// A feasible model whose first variable lowers the objective and leads into the cones.
    pub(crate) fn unbounded(&mut self, cones: &[Cone]) -> Dense {
        let (mut data, _) = self.solvable(cones);
        (data.columns[0], data.c[0], data.b) = (negated(&interior(cones)), -1.0, interior(cones));
        data
    }
}

fn triangle(order: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..order).flat_map(|i| (0..=i).map(move |j| (i, j)))
}

fn equalities(cones: &[Cone]) -> usize {
    cones
        .iter()
        .filter(|cone| matches!(cone, Cone::Zero(_)))
        .map(|cone| cone.row_count())
        .sum()
}

fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

pub(crate) fn negated(vector: &[f64]) -> Vec<f64> {
    vector.iter().map(|value| -value).collect()
}

/// A point that is well inside the cones and their duals, and 0 in the equalities.
fn interior(cones: &[Cone]) -> Vec<f64> {
    let of_cone = |&cone: &Cone| -> Vec<bool> {
        let first = |count| (0..cone.row_count()).map(|i| i < count).collect();
        match cone {
            Cone::Zero(_) => first(0),
            Cone::SecondOrder(_) => first(1),
            Cone::RotatedSecondOrder(_) => first(2),
            Cone::Semidefinite(order) => triangle(order).map(|(i, j)| i == j).collect(),
            _ => first(usize::MAX),
        }
    };
    cones.iter().flat_map(of_cone).map(f64::from).collect()
}

/// For each row, 2 if it is off the diagonal of a matrix, and else 1.
fn multiplicities(cones: &[Cone]) -> Vec<f64> {
    let of_cone = |&cone: &Cone| match cone {
        Cone::Semidefinite(order) => triangle(order)
            .map(|(i, j)| if i == j { 1.0 } else { 2.0 })
            .collect(),
        _ => vec![1.0; cone.row_count()],
    };
    cones.iter().flat_map(of_cone).collect()
}

/// Whether the matrix with this triangle has a Cholesky factor after a shift.
pub(crate) fn is_semidefinite(order: usize, rows: &[f64], shift: f64) -> bool {
    let mut factor = vec![vec![0.0; order]; order];
    triangle(order).zip(rows).all(|((i, j), entry)| {
        let rest = entry - dot(&factor[i][..j], &factor[j][..j]);
        factor[i][j] = if i == j {
            (rest + shift).sqrt()
        } else {
            rest / factor[j][j]
        };
        factor[i][j].is_finite()
    })
}

impl Dense {
    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let columns = self.columns.iter().enumerate();
        columns.flat_map(|(col, column)| {
            column
                .iter()
                .enumerate()
                .map(move |(row, &a)| (row, col, a))
        })
    }

    pub(crate) fn objective(&self) -> Vec<f64> {
        self.c.iter().map(|c| self.sign * c).collect()
    }

    pub(crate) fn model(&self) -> Model {
        let mut builder = Model::builder();
        builder.add_variables(self.objective());
        for &cone in &self.cones {
            builder.add_cone(cone);
        }
        builder
            .matrix_entries(self.entries())
            .rhs_entries(self.b.iter().copied().enumerate());
        builder.sense(if self.sign > 0.0 {
            Sense::Minimize
        } else {
            Sense::Maximize
        });
        builder.constant(self.constant);
        builder.build().unwrap()
    }

    /// The dual as a model of its own, whose x is z: A'z + c = 0, and z in the dual cones.
    pub(crate) fn dual(&self) -> Dense {
        let (mut cones, mut is_free) = (vec![Cone::Zero(self.c.len())], Vec::new());
        for &cone in &self.cones {
            let is_zero = matches!(cone, Cone::Zero(_));
            is_free.extend(vec![is_zero; cone.row_count()]);
            cones.extend((!is_zero).then_some(cone));
        }
        let bound_rows: Vec<usize> = (0..self.b.len()).filter(|&row| !is_free[row]).collect();
        let columns = multiplicities(&self.cones)
            .into_iter()
            .enumerate()
            .map(|(row, count)| {
                let bounds = bound_rows
                    .iter()
                    .map(|&other| if other == row { -1.0 / count } else { 0.0 });
                self.columns
                    .iter()
                    .map(|column| column[row])
                    .chain(bounds)
                    .collect()
            });
        Dense {
            cones,
            columns: columns.collect(),
            b: [negated(&self.c), vec![0.0; bound_rows.len()]].concat(),
            c: self.b.clone(),
            sign: -self.sign,
            constant: self.constant,
        }
    }

    fn times(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.columns[0].len()];
        self.entries()
            .for_each(|(row, col, a)| product[row] += a * x[col]);
        product
    }

    fn transposed_times(&self, z: &[f64]) -> Vec<f64> {
        self.columns.iter().map(|column| dot(column, z)).collect()
    }

    fn slack(&self) -> f64 {
        SLACK
            * self
                .b
                .iter()
                .chain(&self.c)
                .fold(1.0f64, |most, value| most.max(value.abs()))
    }

    fn assert_in_cones(&self, vector: &[f64], is_dual: bool) {
        let (mut rest, slack) = (vector, self.slack());
        let norm = |tail: &[f64]| dot(tail, tail).sqrt();
        for &cone in &self.cones {
            let rows = rest.split_off(..cone.row_count()).unwrap();
            let holds = match cone {
                Cone::Zero(_) => is_dual || norm(rows) <= slack,
                Cone::SecondOrder(_) => norm(&rows[1..]) <= rows[0] + slack,
                Cone::RotatedSecondOrder(_) => {
                    rows[0].min(rows[1]) >= -slack
                        && norm(&rows[2..]).powi(2) <= 2.0 * (rows[0] + slack) * (rows[1] + slack)
                }
                Cone::Semidefinite(order) => {
                    let counts = rows.iter().zip(multiplicities(&[cone]));
                    let plain: Vec<f64> = counts
                        .map(|(entry, count)| if is_dual { entry / count } else { *entry })
                        .collect();
                    is_semidefinite(order, &plain, slack)
                }
                _ => rows.iter().all(|&row| row >= -slack),
            };
            assert!(holds, "{rows:?} is outside {cone:?}");
        }
    }

    /// Asserts that s is `share` b - Ax and lies in the cones. Returns c'x.
    pub(crate) fn assert_primal(&self, point: &Point, share: f64) -> f64 {
        let (x, s) = (point.x().unwrap(), point.s().unwrap());
        for ((s, b), product) in s.iter().zip(&self.b).zip(self.times(x)) {
            assert!((product + s - share * b).abs() <= self.slack());
        }
        self.assert_in_cones(&s, false);
        dot(&self.c, x)
    }

    /// Asserts that A'z + `share` c = 0 with z in the dual cones. Returns -b'z.
    pub(crate) fn assert_dual(&self, point: &Point, share: f64) -> f64 {
        let z = point.z().unwrap();
        for (product, c) in self.transposed_times(&z).iter().zip(&self.c) {
            assert!((product + share * c).abs() <= self.slack());
        }
        self.assert_in_cones(&z, true);
        -dot(&self.b, &z)
    }
}

#[track_caller]
pub(crate) fn assert_near(found: f64, expected: f64) {
    assert!(
        (found - expected).abs() <= 10.0 * SLACK * (1.0 + expected.abs()),
        "{found} is not {expected}"
    );
}

/// Asserts that a solve has found this optimum, and that its bounds hold. A failure prints the model.
#[track_caller]
pub(crate) fn assert_optimum(
    model: &Model,
    solution: &eigencut_sdp::conic::Solution,
    optimum: f64,
) {
    let (measures, slack) = (&solution.measures, 10.0 * SLACK * (1.0 + optimum.abs()));
    let objectives = [measures.primal_objective, measures.dual_objective];
    let holds = solution.status == eigencut_sdp::Status::Optimal
        && objectives
            .iter()
            .all(|value| (value.unwrap() - optimum).abs() <= slack)
        && solution.lower_bound.is_none_or(|bound| bound <= optimum)
        && solution.upper_bound.is_none_or(|bound| bound >= optimum);
    assert!(
        holds,
        "{} by {} ({:?}): {objectives:?} in {:?} to {:?}, for the optimum {optimum} of\n{}",
        solution.status,
        solution.method,
        solution.reason,
        solution.lower_bound,
        solution.upper_bound,
        as_cbf(model)
    );
}

pub(crate) fn as_cbf(model: &Model) -> String {
    let mut file = Vec::new();
    eigencut_sdp::io::write_cbf(model, &mut file).unwrap();
    String::from_utf8(file).unwrap()
}

/// Requires these variables to lie in a cone.
pub(crate) fn confine(
    builder: &mut ModelBuilder,
    cone: Cone,
    variables: impl IntoIterator<Item = usize>,
) {
    let rows = builder.add_cone(cone);
    builder.matrix_entries(
        rows.zip(variables)
            .map(|(row, variable)| (row, variable, -1.0)),
    );
}
