#include <fstream>

#include "engine/store/advice.h"
#include "engine/store/merge.h"
#include "experiments/request.h"
#include "shieldsmith.h"
#include "tests/support.h"

namespace shieldsmith {
namespace {

// Times too.
bool HaveSameBits(const RunRecord& a, const RunRecord& b) {
  return std::ranges::equal(std::as_bytes(std::span(a.values)), std::as_bytes(std::span(b.values)));
}

const ExperimentRequest kTinySweep{.worlds = {"zigzag1", "walls1"},
                                   .arms = {"unshielded", "shielded"},
                                   .seeds = 3,
                                   .iterations = 2,
                                   .episodes = 20,
                                   .eval_episodes = 5};

// The state after a crash: three runs have reached the journal, and none the HDF5 file.
void CrashAfterThreeRuns(const std::filesystem::path& path, const Results& whole) {
  ResultsWriter writer(path);
  writer.Begin(Results(whole.experiment));
  for (size_t run = 0; run < 3; ++run) writer.Add({whole.records[run]});
}

}  // namespace

TEST(SpeedAdvice, NamesTheSettingThatSavesMost) {
  const auto advice = [](const std::string& arm, const std::string& setting, Metric phase,
                         double seconds) {
    Results results(BuildExperiment(
        {.worlds = {"zigzag1"}, .arms = {arm}, .seeds = 1, .assignments = {setting}}));
    RunRecord record(0, results.experiment.iterations);
    record[Metric::kSecondsExplore][0] = seconds / 3;
    record[phase][0] = seconds;
    results.Add(record);
    return SpeedAdvice(results);
  };
  using enum Metric;
  EXPECT_NE(advice("shielded", "risk=0.1", kSecondsLearn, 9).find("relearn=doubling"),
            std::string::npos);
  EXPECT_NE(advice("budget", "risk=0.1", kSecondsSynthesize, 9).find("rebuild=paced"),
            std::string::npos);
  EXPECT_EQ(advice("shielded", "risk=0.1", kSecondsLearn, 1), "");
  EXPECT_EQ(advice("shielded", "relearn=doubling", kSecondsLearn, 9), "");
  EXPECT_EQ(advice("budget", "rebuild=paced", kSecondsSynthesize, 9), "");
}

TEST(Store, AFileHoldsEverything) {
  const ScratchFolder folder;
  const Results written = RunSweep(kTinySweep, {.out = folder / "r.h5"});
  const Results read = ReadResults(folder / "r.h5");
  EXPECT_TRUE(read.experiment == written.experiment);
  EXPECT_EQ(read.provenance.backend, written.provenance.backend);
  for (size_t run = 0; run < read.records.size(); ++run) {
    EXPECT_TRUE(HaveSameBits(read.records[run], written.records[run]));
  }
  EXPECT_FALSE(std::filesystem::exists(JournalPath(folder / "r.h5")));
}

TEST(Store, ATornOrDamagedJournalKeepsTheRunsBefore) {
  const ScratchFolder folder;
  CrashAfterThreeRuns(folder / "r.h5", RunSweep(kTinySweep));
  const std::filesystem::path journal = JournalPath(folder / "r.h5");
  const size_t size = std::filesystem::file_size(journal);
  EXPECT_EQ(ReadResults(folder / "r.h5").DoneCount(), 3);
  std::filesystem::resize_file(journal, size - 1);
  EXPECT_EQ(ReadResults(folder / "r.h5").DoneCount(), 2);
  std::fstream(journal).seekp(static_cast<std::streamoff>(size / 2)) << "damage";
  EXPECT_EQ(ReadResults(folder / "r.h5").DoneCount(), 1);
}

TEST(Store, TheJournalOfAnotherExperimentIsIgnored) {
  const ScratchFolder folder;
  Results other = RunSweep(kTinySweep);
  CrashAfterThreeRuns(folder / "r.h5", other);
  other.experiment.episodes += 1;
  ReplaceFile(folder / "r.h5", EncodeResults(Results(other.experiment)));
  EXPECT_EQ(ReadResults(folder / "r.h5").DoneCount(), 0);
}

TEST(Store, ResumeRepeatsNoFinishedRun) {
  const ScratchFolder folder;
  const Results whole = RunSweep(kTinySweep);
  CrashAfterThreeRuns(folder / "r.h5", whole);
  EXPECT_EQ(DescribeMissing(ReadResults(folder / "r.h5")),
            "9 of 12 runs are missing (the first: world zigzag1, arm shielded, seed 0)");
  const Results resumed = RunSweep({}, {.out = folder / "r.h5", .resume = true});
  for (size_t run = 0; run < whole.records.size(); ++run) {
    EXPECT_TRUE(resumed.records[run].HasSameResults(whole.records[run]));
    EXPECT_EQ(HaveSameBits(resumed.records[run], whole.records[run]), run < 3);  // the times tell
  }
}

TEST(Store, OneWriterAtATime) {
  const ScratchFolder folder;
  const ResultsWriter first(folder / "r.h5");
  EXPECT_TRUE(
      Refuses([&] { ResultsWriter(folder / "r.h5").FileExists(); }, "another process is writing"));
  EXPECT_TRUE(std::filesystem::exists(JournalPath(folder / "r.h5")));
}

}  // namespace shieldsmith
