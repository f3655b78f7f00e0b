# The man page and the shell completions, which the program itself writes after each link.
# Include this from the folder that defines the target.
set(reference ${PROJECT_BINARY_DIR}/reference)
file(MAKE_DIRECTORY ${reference})
add_custom_command(TARGET patchsieve POST_BUILD
  COMMAND patchsieve manual --format man > patchsieve.1
  COMMAND gzip -9nf patchsieve.1
  COMMAND patchsieve completion bash > patchsieve.bash
  COMMAND patchsieve completion zsh > _patchsieve
  COMMAND patchsieve completion fish > patchsieve.fish
  WORKING_DIRECTORY ${reference}
  VERBATIM)

install(FILES ${reference}/patchsieve.1.gz DESTINATION share/man/man1)
install(FILES ${reference}/patchsieve.bash DESTINATION share/bash-completion/completions
  RENAME patchsieve)
install(FILES ${reference}/patchsieve.fish DESTINATION share/fish/vendor_completions.d)
# Debian's zsh looks in another folder under /usr than under /usr/local.
install(CODE "
  set(folder site-functions)
  if(CMAKE_INSTALL_PREFIX MATCHES \"(^|/)usr$\")
    set(folder vendor-completions)
  endif()
  file(INSTALL \"${reference}/_patchsieve\"
    DESTINATION \"\${CMAKE_INSTALL_PREFIX}/share/zsh/\${folder}\")")
