// The ways into the parts of HiGHS that trim.cmake leaves out. No option or call of ours leads to
// one. If a new version of HiGHS has another, the link fails and names it.

#include <cstdio>
#include <cstdlib>

#include "io/Filereader.h"
#include "io/LoadOptions.h"
#include "ipm/hipo/ipm/Solver.h"
#include "lp_data/HighsLpSolverObject.h"

class HighsQpSolverObject;

[[noreturn]] static void left_out(const char* part) {
  std::fprintf(stderr, "this build of HiGHS leaves out %s\n", part);
  std::abort();
}

HighsStatus solveLpCupdlp(HighsLpSolverObject&) { return HighsStatus::kError; }
HighsStatus solveLpHiPdlp(HighsLpSolverObject&) { return HighsStatus::kError; }
HighsStatus solveQpAsm(HighsQpSolverObject&) { return HighsStatus::kError; }

Filereader* Filereader::getFilereader(const HighsLogOptions&, const std::string&) { return nullptr; }
std::string extractModelName(const std::string&) { left_out("model files"); }
void interpretFilereaderRetcode(const HighsLogOptions&, const std::string&, FilereaderRetcode) {
  left_out("model files");
}
HighsLoadOptionsStatus loadOptionsFromFile(const HighsLogOptions&, HighsOptions&, const std::string&) {
  return HighsLoadOptionsStatus::kError;
}

// HiGHS picks HiPO only if it finds the libraries for it, which highs-sys does not build.
namespace hipo {
using Values = std::vector<double>;
Logger::Logger(bool) { left_out("HiPO"); }
Int Solver::load(const HighsLp&, const HighsHessian&) { left_out("HiPO"); }
void Solver::setOptions(const HighsOptions&) { left_out("HiPO"); }
void Solver::setCallback(HighsCallback&) { left_out("HiPO"); }
void Solver::setTimer(const HighsTimer&) { left_out("HiPO"); }
void Solver::solve() { left_out("HiPO"); }
void Solver::getInteriorSolution(Values&, Values&, Values&, Values&, Values&, Values&, Values&) const {
  left_out("HiPO");
}
Int Solver::getBasicSolution(Values&, Values&, Values&, Values&, Int*, Int*) const { left_out("HiPO"); }
const Info& Solver::getInfo() const { left_out("HiPO"); }
void Solver::getOriginalDims(Int&, Int&) const { left_out("HiPO"); }
bool Solver::solved() const { left_out("HiPO"); }
bool Solver::stopped() const { left_out("HiPO"); }
bool Solver::failed() const { left_out("HiPO"); }
}  // namespace hipo
