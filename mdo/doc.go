// Package mdo chains and couples analyses, and turns them into problems for package optim.
//
// A Discipline maps named inputs to named outputs. A System wires disciplines by those names, and solves its cycles.
// Nothing here is safe for concurrent use.
//
// # Derivatives
//
// For outputs y of inputs x, an adjoint takes a seed ȳ to the gradient (∂y/∂x)ᵀȳ. Each discipline, and each solved
// cycle, is one operation on the tensor graph, with its adjoint as the backward step. One backward pass thus gives the
// total derivatives of one output by all inputs.
package mdo
