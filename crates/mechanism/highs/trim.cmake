# Runs inside HiGHS's own CMake project, and changes how its library is built.

if(CMAKE_VERSION VERSION_LESS 3.19)
  return()
endif()
set(CLEARBAND_HERE "${CMAKE_CURRENT_LIST_DIR}")

# The quadratic, first-order and HiPO solvers, and the readers of model files.
set(CLEARBAND_LEFT_OUT
  "^(qpsolver|pdlp|ipm/hipo)/|^io/(Filereader|HMpsFF|HMPSIO|LoadOptions|LpReader)")
# What every clearing spends its time in keeps -O3. The rest gets -O2.
set(CLEARBAND_HOT "simplex|util")

# Cargo builds highs-sys anew for each profile, and whenever the features of its build dependencies
# change. So the first library is kept in the target directory, under a name for all that made it.
function(clearband_kept_library path)
  file(SHA256 "${CLEARBAND_HERE}/trim.cmake" recipe)
  file(SHA256 "${CLEARBAND_HERE}/left_out.cpp" stand_ins)
  string(SHA256 key "${PROJECT_SOURCE_DIR} ${recipe} ${stand_ins} $ENV{TARGET} $ENV{CXXFLAGS}
    $ENV{CFLAGS} ${CMAKE_BUILD_TYPE} ${CMAKE_CXX_COMPILER} ${CMAKE_CXX_COMPILER_VERSION}")
  # The prefix is TARGET_DIR/PROFILE/build/highs-sys-HASH/out.
  get_filename_component(kept "${CMAKE_INSTALL_PREFIX}/../../../../highs/${key}.a" ABSOLUTE)
  set(${path} "${kept}" PARENT_SCOPE)
endfunction()

# Compiles the sources that we call in a few large units, which read HiGHS's headers once each.
function(clearband_compile_what_we_call)
  get_target_property(sources highs SOURCES)
  list(FILTER sources EXCLUDE REGEX "\\.(h|hh|hpp)$")
  list(TRANSFORM sources REPLACE "^.*/HiGHS/highs/" "")
  list(FILTER sources EXCLUDE REGEX "${CLEARBAND_LEFT_OUT}")
  set(units "${CLEARBAND_HERE}/left_out.cpp")
  foreach(source IN LISTS sources)
    string(REGEX MATCH "^(simplex|util|mip|presolve)" folder "${source}")
    get_filename_component(extension "${source}" LAST_EXT)
    set(unit "${PROJECT_BINARY_DIR}/units/highs_${folder}${extension}")
    if(NOT unit IN_LIST units)
      list(APPEND units "${unit}")
      file(WRITE "${unit}" "")
      if(NOT folder MATCHES "${CLEARBAND_HOT}")
        set_source_files_properties("${unit}" TARGET_DIRECTORY highs PROPERTIES COMPILE_OPTIONS -O2)
      endif()
    endif()
    file(APPEND "${unit}" "#include \"${PROJECT_SOURCE_DIR}/highs/${source}\"\n")
  endforeach()
  set_target_properties(highs PROPERTIES SOURCES "${units}" UNITY_BUILD OFF)
endfunction()

function(clearband_trim)
  clearband_kept_library(kept)
  if(EXISTS "${kept}")
    file(WRITE "${PROJECT_BINARY_DIR}/nothing.cpp" "")
    set_target_properties(highs PROPERTIES SOURCES "${PROJECT_BINARY_DIR}/nothing.cpp")
    set(finish COMMAND ${CMAKE_COMMAND} -E copy "${kept}" $<TARGET_FILE:highs>)
  else()
    clearband_compile_what_we_call()
    # Renamed into place, so that another build never finds half of it.
    string(RANDOM suffix)
    set(finish
      COMMAND ${CMAKE_COMMAND} -E copy $<TARGET_FILE:highs> "${kept}.${suffix}"
      COMMAND ${CMAKE_COMMAND} -E rename "${kept}.${suffix}" "${kept}")
  endif()
  add_custom_target(clearband_finish ALL ${finish} VERBATIM)
  add_dependencies(clearband_finish highs)
endfunction()

cmake_language(DEFER CALL clearband_trim)
