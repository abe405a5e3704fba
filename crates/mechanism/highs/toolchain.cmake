# Makes the HiGHS inside the highs-sys crate quicker to build. .cargo/config.toml names this file as
# CMake's toolchain, which is the one way to reach into that crate's build. Without it HiGHS is the
# same solver, and only takes longer.
set(CMAKE_PROJECT_HIGHS_INCLUDE "${CMAKE_CURRENT_LIST_DIR}/trim.cmake")
