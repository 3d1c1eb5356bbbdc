@rem Windows' run-myoloop: the myoloop on the PATH, or else that of a .venv in the project.
@setlocal
@set "PATH=%PATH%;%~dp0..\.venv\Scripts"
@myoloop %*
