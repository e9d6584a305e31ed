cmake_minimum_required(VERSION 3.20...4.0)
project(gwfast LANGUAGES C)

option(GWFAST_CHECKED "Build with Cython's checks, AddressSanitizer and UBSan" OFF)

if(MSVC)
  message(FATAL_ERROR "gwfast needs the vector types of Clang or GCC. Install LLVM, and set "
                      "CC=clang (not clang-cl) and CMAKE_GENERATOR=Ninja.")
endif()

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(Threads REQUIRED)

set(checks False)
if(GWFAST_CHECKED)
  set(checks True)
  add_compile_options(-O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()
set(directives language_level=3 cdivision=True wraparound=False auto_pickle=False binding=False
    boundscheck=${checks} initializedcheck=${checks} nonecheck=${checks})
list(JOIN directives "," directives)

# Never add -ffast-math: it breaks the bounds, and can make the whole process flush subnormals.
add_compile_options(-fno-math-errno -ffp-contract=fast)
add_compile_definitions("CYTHON_INLINE=inline __attribute__((always_inline))"
                        CYTHON_COMPRESS_STRINGS=0)
if(MINGW)
  add_compile_definitions(MS_WIN64)  # older Python headers set it only for Microsoft's compiler
  if(CMAKE_C_COMPILER_ID STREQUAL "GNU")
    add_compile_options(-Wa,-muse-unaligned-vector-move)  # GCC does not align the stack for AVX
  endif()
endif()
set(CMAKE_C_VISIBILITY_PRESET hidden)
include_directories(src python/gwfast/include)

# One Cython process serves each group. A change of directives gets a new folder.
set(generated ${PROJECT_BINARY_DIR}/checks_${checks})
function(transpile group name source)
  set(${group}_modules ${${group}_modules} ${name}=${source} PARENT_SCOPE)
  set(${group}_outputs ${${group}_outputs} ${generated}/${name}.c PARENT_SCOPE)
endfunction()

# add_module(<group> <dotted name> <suffix> [compiler flags...])
# A suffix gives the same C another name, so that it can be built for several instruction sets.
function(add_module group name suffix)
  string(REPLACE "." "/" path ${name})
  cmake_path(GET path PARENT_PATH folder)
  cmake_path(GET path FILENAME file)
  set(target ${name}${suffix})
  python_add_library(${target} MODULE ${generated}/${name}.c WITH_SOABI)
  add_dependencies(${target} ${group})
  set_target_properties(${target} PROPERTIES OUTPUT_NAME ${file}${suffix}
                        LIBRARY_OUTPUT_DIRECTORY ${folder})
  target_compile_definitions(${target} PRIVATE PyInit_${file}=PyInit_${file}${suffix})
  target_compile_options(${target} PRIVATE ${ARGN})
  target_link_libraries(${target} PRIVATE Threads::Threads $<$<NOT:$<PLATFORM_ID:Windows>>:m>)
  install(TARGETS ${target} DESTINATION ${folder})
endfunction()

file(GLOB kernels CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} src/gwcore/kernels/*.pyx)
list(FILTER kernels EXCLUDE REGEX dispatch)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  set(x86 ON)
  add_compile_definitions(GW_X86_VARIANTS)
endif()
foreach(source IN LISTS kernels)
  cmake_path(GET source STEM name)
  transpile(kernels gwcore.kernels.${name} ${source})
  add_module(kernels gwcore.kernels.${name} _baseline)
  if(x86)
    # Few CPUs need the baseline, and this halves its build for a seventh of its speed.
    target_compile_options(gwcore.kernels.${name}_baseline PRIVATE -O1)
    add_module(kernels gwcore.kernels.${name} _avx2 -mavx2 -mfma)
    add_module(kernels gwcore.kernels.${name} _avx512 -mavx512f -mavx512dq -mfma)
  endif()
endforeach()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} src/*.pyx python/*.pyx)
list(REMOVE_ITEM sources ${kernels})
set(groups first second)
foreach(source IN LISTS sources)
  string(REGEX REPLACE "^(src|python)/(.*)\\.pyx$" "\\2" name ${source})
  string(REPLACE "/" "." name ${name})
  list(REVERSE groups)
  list(GET groups 0 group)
  transpile(${group} ${name} ${source})
  add_module(${group} ${name} "")
  # Glue to Python gains nothing from more, and is slow to compile.
  if(name MATCHES "probes|several\\.binding")
    target_compile_options(${name} PRIVATE -O1)
  elseif(name MATCHES "binding|results|capi" AND NOT GWFAST_CHECKED)
    target_compile_options(${name} PRIVATE -O2)
  endif()
endforeach()

foreach(group IN ITEMS kernels first second)
  add_custom_target(${group}
    COMMAND Python::Interpreter tools/transpile.py ${generated} ${directives} ${${group}_modules}
    BYPRODUCTS ${${group}_outputs} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR} VERBATIM)
endforeach()
