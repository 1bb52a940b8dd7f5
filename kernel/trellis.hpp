// The real-time Viterbi of bias-hmm: each hypothesis remembers its likeliest parent, over a window of fixes.
#pragma once

#include <deque>

#include "belief.hpp"

namespace lane_hmm {

class Trellis {
 public:
  explicit Trellis(int window) : window_(window) {}

  // The lanes along the survivor path that ends in the answer, oldest first.
  std::vector<int> push(const Generation& generation, const Belief& belief) {
    if (columns_.size() == window_) columns_.pop_front();
    std::vector<Node>& column = columns_.emplace_back();
    for (const int lane : belief.lanes) column.push_back({lane, 0});
    for (auto descent = generation.descents.rbegin(); descent != generation.descents.rend(); ++descent) {
      column[descent->child].parent = generation.branches[descent->branch].parent;
    }
    std::vector<int> path(columns_.size());
    for (int k = static_cast<int>(path.size()) - 1, node = belief.witness; k >= 0; --k) {
      path[k] = columns_[k][node].lane;
      node = columns_[k][node].parent;
    }
    path.back() = belief.lane;
    return path;
  }

 private:
  struct Node {
    int lane, parent;
  };

  size_t window_;
  std::deque<std::vector<Node>> columns_;
};

}  // namespace lane_hmm
