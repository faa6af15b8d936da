"""The FFNN of Chou et al.: a `TorchSurrogate` whose module is linear layers with ReLUs between.

FFNN stands for feed-forward neural network.
"""

from dataclasses import replace

from torch import nn

from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.limits import require_memory
from mptsp_graph.runtime.option_names import option
from mptsp_graph.surrogates.ffnn.embedding import NetworkObjective
from mptsp_graph.surrogates.ffnn.relu_network import ReluNetwork, sequential
from mptsp_graph.surrogates.fitting import initialise
from mptsp_graph.surrogates.options import STANDARD_OPTIONS
from mptsp_graph.surrogates.torch_surrogate import TorchSurrogate

_BYTES_PER_WEIGHT_IN_TRAINING = 40


class Ffnn(TorchSurrogate):
    """A ReLU network whose hidden layers have the widths `options.layers`.

    Its layers are stored as `weight0`, `bias0` and so on, as in every version of the model format.
    """

    _standard_options = STANDARD_OPTIONS

    def build_module(self, inputs: int) -> nn.Module:
        require_memory(
            _BYTES_PER_WEIGHT_IN_TRAINING * inputs * self.options.layers[0],
            "The network",
            f"Use {option('method', 'search')}.",
        )
        return sequential([inputs, *self.options.layers, 1])

    def objective(self, problem: Problem) -> NetworkObjective[ReluNetwork]:
        """Return the prediction, without its constant `shift`, in the form that a solver takes."""
        return self._objective(problem)

    def _new_module(self, inputs: int, seed: int) -> nn.Module:
        module = self.build_module(inputs)
        initialise(module, seed)
        layers = _linear_layers(module)
        # Random first-layer weights are noise on every leg, which training must undo.
        layers[0].weight.data *= 0.1
        # A neuron that starts active for every tour is less likely to clip unusual tours.
        for layer in layers[:-1]:
            nn.init.ones_(layer.bias)
        return module

    def _store_module(self, module: nn.Module) -> None:
        layers = _linear_layers(module)
        for number, layer in enumerate(layers):
            self.weights[f"weight{number}"] = layer.weight.detach().numpy()
            self.weights[f"bias{number}"] = layer.bias.detach().numpy()
        # An updated model keeps its widths, whatever the options say.
        widths = tuple(layer.out_features for layer in layers[:-1])
        self.options = replace(self.options, layers=widths)

    def _load_module(self) -> nn.Module:
        return self._network().to_torch().eval()

    def _network(self) -> ReluNetwork:
        depth = range(sum(name.startswith("bias") for name in self.weights))
        return ReluNetwork(
            weights=[self.weights[f"weight{k}"] for k in depth],
            biases=[self.weights[f"bias{k}"] for k in depth],
        )


def _linear_layers(module: nn.Module) -> list[nn.Linear]:
    return [layer for layer in module.modules() if isinstance(layer, nn.Linear)]
