#include "smoother.hpp"

#include <deque>

namespace lane_hmm {
namespace {

// The pass works in blocks, so that only the answers take memory in proportion to the trip.
constexpr size_t kBlock = 2000;
constexpr size_t kLookahead = 1000;
constexpr double kLeastWeight = 1e-7;

// Rauch-Tung-Striebel: the state before a motion, given the smoothed state after it.
//   J = P Fᵀ P⁻⁻¹,  x += J (xˢ - x⁻),  P += J (Pˢ - P⁻) Jᵀ
// The stay offset is left out of x⁻, as it may have been redrawn in between.
State pulled_back(State state, const Motion& motion, const State& after) {
  constexpr int kSize = kStayOffset;
  State predicted = state;
  motion.predict(predicted);

  Matrix root{};  // Cholesky's, of P⁻
  for (int i = 0; i < kSize; ++i) {
    for (int j = 0; j <= i; ++j) {
      const double rest = predicted.covariance[i][j] - dot(root[i], root[j]);
      root[i][j] = i == j ? std::sqrt(std::max(rest, 1e-12 + 1e-12 * predicted.covariance[i][i])) : rest / root[j][j];
    }
  }
  Matrix gain;
  for (int row = 0; row < kStateSize; ++row) {
    Vector& x = gain[row] = motion.apply(state.covariance[row]);
    x[kStayOffset] = 0;
    for (int i = 0; i < kSize; ++i) {
      for (int j = 0; j < i; ++j) x[i] -= root[i][j] * x[j];
      x[i] /= root[i][i];
    }
    for (int i = kSize - 1; i >= 0; --i) {
      for (int j = i + 1; j < kSize; ++j) x[i] -= root[j][i] * x[j];
      x[i] /= root[i][i];
    }
  }

  State change = after;
  add_scaled(change.mean, predicted.mean, -1);
  for (int i = 0; i < kStateSize; ++i) add_scaled(change.covariance[i], predicted.covariance[i], -1);
  for (int i = 0; i < kStateSize; ++i) {
    state.mean[i] += dot(gain[i], change.mean);
    const Vector product = change.covariance_with(gain[i]);
    for (int j = 0; j < kStateSize; ++j) state.covariance[i][j] += dot(product, gain[j]);
  }
  return state;
}

void add_to(Hypothesis& sum, const State& state, double weight) {
  sum.weight += weight;
  if (sum.weight == weight) {
    sum.state = state;
  } else {
    sum.state.blend(state, weight / sum.weight);
  }
}

// Each smoothed hypothesis hands its weight and state to its parents, in the proportions in which it came from them.
Generation smoothed(const Generation& filtered, const Generation& filtered_after, const Generation& after) {
  Hypothesis nothing;
  nothing.weight = 0;
  std::vector<Hypothesis> futures(after.branches.size(), nothing);
  for (const auto& [branch, child, weight] : after.descents) {
    const double share = after.hypotheses[child].weight * weight / filtered_after.hypotheses[child].weight;
    if (share > kLeastWeight) add_to(futures[branch], after.hypotheses[child].state, share);
  }
  Generation result = filtered;
  for (Hypothesis& hypothesis : result.hypotheses) hypothesis.weight = 0;
  double total = 0;
  for (size_t i = 0; i < futures.size(); ++i) {
    if (futures[i].weight == 0) continue;
    const auto& [parent, motion] = after.branches[i];
    const State& before = filtered.hypotheses[parent].state;
    const State state = pulled_back(before, motion, futures[i].state);
    add_to(result.hypotheses[parent], state.is_sound() ? state : before, futures[i].weight);
    total += futures[i].weight;
  }
  for (Hypothesis& hypothesis : result.hypotheses) hypothesis.weight /= total;
  if (result.heading.squared_norm() == 0) result.heading = after.heading;
  return result;
}

// Answers the first `count` generations, and drops them.
void answer(std::deque<Generation>& pending, size_t count, Surroundings surroundings, std::vector<Belief>& beliefs) {
  const size_t first = beliefs.size();
  beliefs.resize(first + count);
  Generation generation = pending.back();
  for (size_t k = pending.size(); k-- > 0;) {
    if (k + 1 < pending.size()) generation = smoothed(pending[k], pending[k + 1], generation);
    if (k >= count) continue;
    surroundings.reset(generation.heading, generation.z, 0);
    beliefs[first + k] = summarise(generation, surroundings);
    beliefs[first + k].lanes = std::vector<int>();
  }
  pending.erase(pending.begin(), pending.begin() + count);
}

}  // namespace

std::vector<Belief> smooth(BiasFilter& filter, const std::vector<Observation>& trip) {
  std::vector<Belief> beliefs;
  std::deque<Generation> pending;
  for (const Observation& fix : trip) {
    pending.push_back(filter.step(fix));
    if (pending.size() == kBlock + kLookahead) answer(pending, kBlock, filter.surroundings(), beliefs);
  }
  if (!pending.empty()) answer(pending, pending.size(), filter.surroundings(), beliefs);
  return beliefs;
}

}  // namespace lane_hmm
