"""Step 1: learning who befriends whom. PyTorch is imported only once a model is trained."""

from peersim.network.evaluation.held_out import Evaluation, evaluate
from peersim.network.model import FriendshipModel, load_model
from peersim.network.options import NetworkOptions
from peersim.network.splits import split_classes
from peersim.network.training.fitting import Fit, train
