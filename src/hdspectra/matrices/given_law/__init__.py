"""The paper's model of the matrices: a law gives the eigenvalues, and one basis the vectors."""
