#include "engine/sweep/pipeline.h"

#include <tbb/flow_graph.h>

#include <memory>

#include "engine/base/threads.h"

namespace shieldsmith {
namespace {

namespace flow = tbb::flow;

struct Job {
  Job(const Study& study, const BatchPlan& plan, const BatchContext& context)
      : batch(study, plan, context) {}

  Batch batch;
  std::vector<RunRecord> records;
};

using JobPointer = std::shared_ptr<Job>;  // a null job stands for room to admit another batch
using Stage = flow::function_node<JobPointer, JobPointer>;
using Fork = flow::multifunction_node<JobPointer, std::tuple<JobPointer, JobPointer>>;

// Returns false if a stop request ended the work. That must not cancel the graph, which still has
// to write the finished jobs.
template <typename Work>
bool RunUnlessStopped(const kernels::StopFlag& stop, Work work) {
  try {
    const kernels::StopScope scope(stop);
    kernels::ThrowIfStopped();
    work();
    return true;
  } catch (const kernels::Stopped&) {
    if (!stop) throw;
    return false;
  }
}

void RunGraph(const Study& study, const BatchContext& context, const kernels::StopFlag& stop,
              size_t places, const PipelineEnds& ends) {
  flow::graph graph;
  const auto stage = [&](void (Batch::*phase)()) {
    return Stage(graph, flow::unlimited, [&stop, phase](const JobPointer& job) {
      RunUnlessStopped(stop, [&] { (job->batch.*phase)(); });
      return job;
    });
  };
  Fork admit(graph, flow::serial, [&](const JobPointer&, Fork::output_ports_type& ports) {
    RunUnlessStopped(stop, [&] {
      const std::optional<BatchPlan> plan = ends.admit();
      if (plan) std::get<0>(ports).try_put(std::make_shared<Job>(study, *plan, context));
    });
  });
  Stage explore = stage(&Batch::Explore);
  Stage learn = stage(&Batch::Learn);
  Stage synthesize = stage(&Batch::Synthesize);
  Fork evaluate(graph, flow::unlimited, [&](const JobPointer& job, Fork::output_ports_type& ports) {
    if (!RunUnlessStopped(stop, [&] { job->batch.Evaluate(); })) return;
    if (ends.on_iteration) ends.on_iteration(job->batch.Plan());
    (job->batch.IsComplete() ? std::get<1>(ports) : std::get<0>(ports)).try_put(job);
  });
  Stage conclude(graph, flow::unlimited, [&](const JobPointer& job) {
    RunUnlessStopped(stop, [&] { job->records = job->batch.Conclude(); });
    return job;
  });
  Stage write(graph, flow::serial, [&](const JobPointer& job) {
    const Profile::Span span(context.profile, "write", job->batch.Name(), study.Setup().iterations);
    if (!job->records.empty()) ends.write(std::move(job->records));
    return JobPointer();
  });

  flow::make_edge(flow::output_port<0>(admit), explore);
  flow::make_edge(explore, learn);
  flow::make_edge(learn, synthesize);
  flow::make_edge(synthesize, evaluate);
  flow::make_edge(flow::output_port<0>(evaluate), explore);
  flow::make_edge(flow::output_port<1>(evaluate), conclude);
  flow::make_edge(conclude, write);
  flow::make_edge(write, admit);
  for (size_t place = 0; place < places; ++place) admit.try_put(nullptr);
  graph.wait_for_all();
}

}  // namespace

void RunPipeline(const Study& study, const BatchContext& context, size_t threads, size_t places,
                 const PipelineEnds& ends) {
  const kernels::StopFlag& stop =
      context.stop != nullptr ? *context.stop : kernels::CurrentStopFlag();
  WithThreads(threads, [&] { RunGraph(study, context, stop, places, ends); });
}

}  // namespace shieldsmith
