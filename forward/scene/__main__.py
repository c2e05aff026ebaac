"""`python -m forward.scene` compiles the solver's loops ahead of their first use."""

from forward.scene.compiler import compile_all

if __name__ == "__main__":
    compile_all()
