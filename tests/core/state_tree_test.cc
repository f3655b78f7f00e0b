#include "core/state_tree.h"

#include <gmock/gmock.h>

namespace patchsieve {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

const auto kAll = [](size_t) { return true; };
const auto kNone = [](size_t) { return false; };

std::vector<std::vector<size_t>> Drain(StateTree& tree, const StateTree::PatchTest& wanted = kAll,
                                       const StateTree::PatchTest& busy = kNone) {
  std::vector<std::vector<size_t>> classes;
  while (const auto node = tree.TakeUnvisited(wanted, busy))
    classes.push_back(tree.node(*node).patches);
  return classes;
}

TEST(StateTree, GroupsPatchesThatLeftAtOneVisitWithOneChange) {
  StateTree tree({0, 1, 2, 3, 4, 5, 6});
  Drain(tree);
  tree.Split(StateTree::kRoot,
             {{0, 1, 1, 7}, {1, 1, 1, 7}, {2, 1, 2, 7}, {3, 2, 1, 7}, {4, 1, 1}, {5, 1, 1}});
  EXPECT_THAT(tree.node(StateTree::kRoot).patches, ElementsAre(6));
  EXPECT_THAT(Drain(tree), ElementsAre(ElementsAre(0, 1), ElementsAre(2), ElementsAre(3),
                                       ElementsAre(4), ElementsAre(5)));
}

TEST(StateTree, AClassThatPartsOnItsOwnPastIsUnstable) {
  StateTree tree({0, 1, 2, 3, 4});
  Drain(tree);
  tree.Split(StateTree::kRoot,
             {{0, 0, 5, 1}, {1, 0, 5, 1}, {2, 0, 5, 1}, {3, 0, 5, 1}, {4, 0, 5, 1}});
  const size_t child = tree.TakeUnvisited(kAll, kNone).value();
  EXPECT_THAT(tree.Split(child, {{1, 0, 5, 2}, {2, 0, 5, 2}, {3, 0, 6, 2}, {4, 0, 6, 2}}),
              ElementsAre(1, 2));
  EXPECT_THAT(Drain(tree), ElementsAre(ElementsAre(1), ElementsAre(2), ElementsAre(3, 4)));
}

TEST(StateTree, RejectedPatchesNeedNoRunAndBusyOnesWait) {
  StateTree tree({0, 1, 2});
  Drain(tree);
  tree.Split(StateTree::kRoot, {{0}, {1}, {2}});
  EXPECT_THAT(
      Drain(
          tree, [](size_t patch) { return patch != 0; }, [](size_t patch) { return patch == 1; }),
      ElementsAre(ElementsAre(2)));
  EXPECT_THAT(Drain(tree), ElementsAre(ElementsAre(1)));
  EXPECT_THAT(Drain(tree), IsEmpty());
}

}  // namespace
}  // namespace patchsieve
